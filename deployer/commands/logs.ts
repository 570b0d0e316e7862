import { type Deployment, openDeployment } from "../account/deployment.js";
import { requireOwnWorker } from "../account/worker/deployed-worker.js";
import { type LogLine, linesOfStored, linesOfTail } from "../account/worker/log-lines.js";
import { followTail } from "../cloudflare/tail.js";
import type { TailEvent } from "../cloudflare/types.js";
import { print, printJson, progress } from "../lib/terminal.js";
import { lineOf, mailLine, shortId } from "../local/mail-line.js";
import { loadEnvironment } from "../project/project.js";
import { interruption } from "./interruption.js";
import type { SharedOptions } from "./options.js";

interface LogsOptions extends SharedOptions {
  since?: string;
  to?: string;
  outcome?: string;
}

export async function logs(options: LogsOptions): Promise<void> {
  const environment = loadEnvironment({ ...options, prefer: "production" });
  const deployment = await openDeployment(environment);
  await requireOwnWorker(deployment);
  await (options.since ? showStored(deployment, options.since, options) : follow(deployment, options));
}

async function showStored({ cloudflare, workerName }: Deployment, since: string, options: LogsOptions): Promise<void> {
  const { events, isCut } = await cloudflare.storedEvents(workerName, since);
  if (isCut) progress(`Only the latest ${events.length} events were read.`);
  const lines = events.toSorted((a, b) => a.timestamp - b.timestamp).flatMap(linesOfStored);
  if (show(lines, options) === 0) progress(`No lines since ${since}. A new line can take a while to be stored.`);
}

async function follow({ cloudflare, workerName }: Deployment, options: LogsOptions): Promise<void> {
  const stop = interruption();
  // The reader has left, as `head` does.
  process.stdout.once("error", () => stop.abort());
  const listener = {
    onOpen: () => progress(`Following ${workerName}. Press Ctrl-C to stop.`),
    onEvent: (event: TailEvent) => show(linesOfTail(event), options),
  };
  await followTail(cloudflare, workerName, listener, stop.signal);
}

/** Gives how many passed the filters. */
function show(lines: LogLine[], { to = "", outcome, json }: LogsOptions): number {
  const wanted = lines.filter(
    (line) =>
      recipientsOf(line).toLowerCase().includes(to.toLowerCase()) &&
      (outcome === undefined || outcome === outcomeOf(line)),
  );
  for (const line of wanted) {
    if (json) printJson(line, 0);
    else print(readable(line));
  }
  return wanted.length;
}

const recipientsOf = (line: LogLine): string =>
  line.event === "sent" ? line.recipients.join(", ") : (line.recipient ?? "");

const outcomeOf = (line: LogLine): string =>
  line.event === "error" ? line.event : line.event === "delivery" ? line.status : line.outcome;

function readable(line: LogLine): string {
  const time = `${line.at.slice(0, 19)}Z`;
  if (line.event === "mail") return mailLine({ ...line, entry: line }, time);
  const start = [time, outcomeOf(line).padEnd(9)];
  if (line.event === "error") return lineOf(...start, line.during, line.recipient, line.reason);
  const what = line.event === "sent" ? `outgoing from ${line.from} to` : "delivery event for";
  return lineOf(...start, shortId(line.id ?? "--------"), `${what} ${recipientsOf(line)}`, line.reason ?? undefined);
}
