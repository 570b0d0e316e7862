import { join } from "node:path";
import { ADMIN_TOKEN, INGRESS_SECRET } from "../../../core/config/bindings.js";
import { secretNames } from "../../../core/config/credentials.js";
import { progress } from "../../lib/terminal.js";
import { CONFIG_FILE, type Environment } from "../../project/project.js";
import { readText } from "../../project/text-file.js";

const EVERY_MS = 500;

/**
 * Says when the file or a secret has changed since `postern dev` read it. Polling, unlike a watcher, survives an
 * editor's rename and works on a container's mounts; comparing values passes over the app's own variables.
 */
export function watchSettings({ project, config, variable }: Environment): void {
  const watched = new Map(
    [INGRESS_SECRET, ADMIN_TOKEN, ...secretNames(config)].map((name) => [name, (): unknown => variable(name)]),
  ).set(project.file ?? CONFIG_FILE, () => readText(project.file ?? join(project.root, CONFIG_FILE)));

  for (const [name, read] of watched) {
    let last = read();
    setInterval(() => {
      try {
        const now = read();
        if (now !== last) progress(`${name} has changed. Restart postern dev to use it.`);
        last = now;
      } catch {
        // A file can be unreadable while it is being saved.
      }
    }, EVERY_MS).unref();
  }
}
