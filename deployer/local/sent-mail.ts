import { type OutboxClient, outboxClient } from "../../core/simulation/outbox-client.js";
import { notRunning, runningIn } from "./data-folder.js";

/** The outbox of the local mode that is using a folder. */
export function sentMailIn(folder: string): OutboxClient {
  const url = runningIn(folder)?.consoleUrl;
  if (!url) throw notRunning(folder);
  return outboxClient(url, notRunning(folder));
}
