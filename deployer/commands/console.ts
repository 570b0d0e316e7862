import type { CheckedAccess } from "../../core/admin/access.js";
import { AdminClient } from "../../core/client/client.js";
import { adminAccess } from "../account/worker/admin-access.js";
import { startConsole } from "../console/start-console.js";
import { withHint } from "../lib/failure.js";
import { print, progress } from "../lib/terminal.js";
import { loadProject, selectEnvironment } from "../project/project.js";
import type { SharedOptions } from "./options.js";

/** Serves the console for a deployed Worker, until the process is interrupted. */
export async function runConsole(options: SharedOptions & { port: number }): Promise<void> {
  const { label, admin } = await findStore(options);
  // A wrong token is better said here, with an exit code, than on a page.
  await new AdminClient(admin).counts();

  const { url } = await startConsole({ admin, port: options.port, label });
  progress(`The console for ${label} is ready. Press Ctrl-C to stop.`);
  print(url);
}

async function findStore(options: SharedOptions): Promise<{ label: string; admin: CheckedAccess }> {
  const project = loadProject(options);
  try {
    const environment = selectEnvironment(project, options);
    return { label: environment.name, admin: await adminAccess(environment) };
  } catch (error) {
    throw withHint(error, "For local mode's mail, `postern dev` serves a console of its own.");
  }
}
