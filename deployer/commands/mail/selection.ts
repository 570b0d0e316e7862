// What replay, export and delete share on the command line.

import type { MessageFilter, MessageRecord, Remark } from "../../../core/admin/records.js";
import { fold } from "../../../core/admin/search-text.js";
import type { AdminClient, OnProgress } from "../../../core/client/client.js";
import { oneLine, plural } from "../../../core/lib/text.js";
import { UsageError } from "../../lib/failure.js";
import { progress } from "../../lib/terminal.js";
import { agree } from "../../plan/carry-out.js";
import { type Selection, selectMatching, selectNamed } from "../../stored/selection.js";
import type { MailOptions } from "./open-store.js";
import { listView } from "./views.js";

export type ActionOptions = MailOptions & MessageFilter & { limit?: number };

const SHOWN = 10;
const PROGRESS_MS = 1000;

/** Its type needs every filter, since one that was left out would widen a deletion. */
const FILTERS: Record<keyof MessageFilter, true> = {
  status: true,
  result: true,
  target: true,
  person: true,
  from: true,
  to: true,
  recipient: true,
  address: true,
  done: true,
  subject: true,
  messageId: true,
  search: true,
  since: true,
  until: true,
  attemptedSince: true,
  attemptedUntil: true,
  words: true,
};

export function filterOf(options: MessageFilter): MessageFilter {
  return Object.fromEntries(Object.entries(options).filter(([name, value]) => name in FILTERS && value !== undefined));
}

/** Refuses a command line that could mean more mail than its writer had in mind. */
export function checkChoice(ids: string[], options: ActionOptions, { mayBeAll = false } = {}): void {
  const values = Object.values(filterOf(options));
  if (values.some((value) => fold(String(value)) === "")) {
    throw new UsageError("A filter is empty, and would match every message.", "Give it a value, or leave it out.");
  }
  const isClear = ids.length > 0 ? values.length === 0 && !options.limit : values.length > 0 || mayBeAll;
  if (!isClear) throw new UsageError("Which messages?", "Give either their ids, or filters such as --status parked.");
}

export async function select(store: AdminClient, ids: string[], options: ActionOptions): Promise<Selection> {
  if (ids.length > 0) return selectNamed(store, ids);
  const filter = filterOf(options);
  const page = await selectMatching(store, { ...filter, limit: options.limit }, meter("Found"));
  warnOfGaps(filter, page);
  return page;
}

export function warnOfGaps({ from, to, subject, search }: MessageFilter, { incomplete, asOf }: Selection): void {
  if (incomplete) {
    progress(
      "Warning: This result is incomplete. Older mail is still being read for its names and addresses. Try again soon.",
    );
  }
  if (!asOf && (from || to || subject || search)) {
    progress("Warning: The deployed Worker is of version 0.1, whose search finds less. `postern deploy` updates it.");
  }
}

/** Says how many will be touched, and shows the newest of them. */
export function announce(messages: MessageRecord[], verb: string): void {
  progress(`${plural(messages.length, "message")} to ${verb}${messages.length > 0 ? ":" : "."}`);
  if (messages.length > 0) progress(listView(messages.slice(0, SHOWN)));
  if (messages.length > SHOWN) progress(`… and ${messages.length - SHOWN} more.`);
}

export async function confirm(risk: string, { yes }: ActionOptions): Promise<void> {
  if (!yes) await agree([risk], `${risk} Go ahead?`);
}

/** Prints a line at most once a second, so a short job prints none. */
export function meter(verb: string, total?: number): OnProgress {
  let shownAt = Date.now();
  return (done) => {
    if (Date.now() - shownAt < PROGRESS_MS) return;
    shownAt = Date.now();
    progress(`${verb} ${done} ${total === undefined ? "so far" : `of ${total}`}…`);
  };
}

/** A line for each message, unless many have the same reason. */
export function remark(label: string, remarks: Remark[] = []): void {
  for (const reason of new Set(remarks.map((one) => one.reason))) {
    const ids = remarks.filter((one) => one.reason === reason).map(({ id }) => oneLine(id));
    for (const what of ids.length > SHOWN ? [plural(ids.length, "message")] : ids)
      progress(`${label} ${what}. ${reason}`);
  }
}
