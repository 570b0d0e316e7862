// The Worker's log, from either of the two places where Cloudflare has it.

import type { DeliveryEntry, ErrorEntry, LogEntry, SentEntry } from "../../../core/admin/log-entry.js";
import { parseJson } from "../../../core/lib/json.js";
import type { StoredEvent, TailEvent } from "../../cloudflare/types.js";

type Entry = LogEntry | SentEntry | DeliveryEntry | ErrorEntry;

export type LogLine = Entry & { at: string };

/** A line that may be about mail that came in. */
export type ArrivalLine = Extract<LogLine, LogEntry | ErrorEntry>;

export const isArrival = (line: LogLine): line is ArrivalLine => line.event === "mail" || line.event === "error";

const EVENTS: Entry["event"][] = ["mail", "sent", "delivery", "error"];

/** How a listener's hanging up ends an invocation. */
const HUNG_UP = "responseStreamDisconnected";
/** A Worker that defers mail throws, and has by then logged why. */
const ORDINARY_ENDS = ["ok", "exception", "canceled", "unknown", HUNG_UP];

export function linesOfTail(tailed: TailEvent): LogLine[] {
  const { logs = [], exceptions = [], outcome, event, eventTimestamp: time = Date.now() } = tailed;
  const own = logs.flatMap(({ message, timestamp }) => ownLine(message[0], timestamp));
  const crashes = exceptions.map(({ message }) => errorLine(`The Worker threw: ${message}`, time, event?.rcptTo));
  return [...(own.length > 0 || outcome === HUNG_UP ? own : crashes), ...cutShort(outcome, time, event?.rcptTo)];
}

export function linesOfStored({ source, timestamp, $workers }: StoredEvent): LogLine[] {
  const own = ownLine(source, timestamp);
  return own.length > 0 ? own : cutShort($workers?.outcome, timestamp);
}

/** Stored logs hold a line of JSON already parsed. */
function ownLine(logged: unknown, time: number): LogLine[] {
  const entry = (typeof logged === "string" ? parseJson(logged) : logged) as Entry | undefined;
  return entry && EVENTS.includes(entry.event) ? [{ at: new Date(time).toISOString(), ...entry }] : [];
}

/** A Worker that runs out of CPU or memory is stopped before it can log. */
function cutShort(outcome: string | undefined, time: number, recipient?: string): LogLine[] {
  if (outcome === undefined || ORDINARY_ENDS.includes(outcome)) return [];
  // Only an invocation that has a recipient has a sender waiting on it.
  const sender = recipient ? " The sender is told to try again." : "";
  return [errorLine(`Cloudflare stopped the Worker (${outcome}).${sender}`, time, recipient)];
}

function errorLine(reason: string, time: number, recipient?: string): LogLine {
  return { at: new Date(time).toISOString(), event: "error", during: "invocation", reason, recipient };
}
