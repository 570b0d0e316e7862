import type { CheckedAccess } from "../../../core/admin/access.js";
import { AdminClient } from "../../../core/client/client.js";
import { adminAccess } from "../../account/worker/admin-access.js";
import { withHint } from "../../lib/failure.js";
import { dataFolder, notRunning, runningIn } from "../../local/data-folder.js";
import { loadProject, selectEnvironment } from "../../project/project.js";
import type { SharedOptions } from "../options.js";

export interface MailOptions extends SharedOptions {
  local?: boolean;
}

export const isLocal = ({ local, data }: MailOptions): boolean => Boolean(local) || data !== undefined;

export const openStore = async (options: MailOptions): Promise<AdminClient> =>
  new AdminClient(await storeAccess(options));

export async function storeAccess(options: MailOptions): Promise<CheckedAccess> {
  const project = loadProject(options);
  if (isLocal(options)) {
    const folder = dataFolder(project, options.data);
    const access = runningIn(folder)?.admin;
    if (!access) throw notRunning(folder);
    return access;
  }
  try {
    return await adminAccess(selectEnvironment(project, options));
  } catch (error) {
    throw withHint(error, "For the mail that `postern dev` took, use --local, with no --env.");
  }
}
