import { run, tempFolder } from "../support/command.js";
import { ADMIN_TOKEN } from "../support/worker.js";

/** A folder whose local mode is the admin API at this URL. */
export function commandFor(url: string) {
  const note = { pid: process.pid, admin: { url, token: ADMIN_TOKEN } };
  const folder = tempFolder({ ".postern/running.json": JSON.stringify(note) });
  const mail = (line: string, ...words: string[]) =>
    run(["mail", ...line.split(" "), ...words, "--local"], { cwd: folder.root });
  return { ...folder, mail };
}
