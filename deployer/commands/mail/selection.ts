// What replay, export and delete share on the command line.

import { type AnyQuery, type MessageQuery, type Remark, SENT_STATUSES } from "../../../core/admin/records.js";
import { fold } from "../../../core/admin/search-text.js";
import type { AnyRecord } from "../../../core/admin/sent.js";
import type { AdminClient, OnProgress } from "../../../core/client/client.js";
import { oneLine, plural } from "../../../core/lib/text.js";
import { UsageError } from "../../lib/failure.js";
import { progress } from "../../lib/terminal.js";
import { FILTERS } from "../../stored/filters.js";
import { type Selection, selectMatching, selectNamed, selectWithSent } from "../../stored/selection.js";
import type { MailOptions } from "./open-store.js";
import { listView } from "./views.js";

export type Filter = Omit<AnyQuery, "limit" | "cursor">;

export type ActionOptions = MailOptions & Filter & { limit?: number };

const SHOWN = 10;
const PROGRESS_MS = 1000;

/** A status of sent mail asks for sent mail. */
export function filterOf(options: Filter): Filter {
  const { sent, status } = options;
  const isSent = SENT_STATUSES.some((each) => each === status);
  if (sent && status && !isSent) {
    throw new UsageError(
      `Sent mail never has the status ${status}.`,
      `Its statuses are ${SENT_STATUSES.join(", ")}. What became of it for each recipient is in the list.`,
    );
  }
  const given = Object.entries(options).filter(([name, value]) => name in FILTERS && value !== undefined);
  return { ...Object.fromEntries(given), ...((sent || isSent) && { sent: true }) };
}

/** Refuses a command line that could mean more mail than its writer had in mind. */
export function checkChoice(ids: string[], options: ActionOptions, { mayBeAll = false } = {}): void {
  const { sent, ...narrowing } = filterOf(options);
  const values = Object.values(narrowing);
  if (values.some((value) => fold(String(value)) === "")) {
    throw new UsageError("A filter is empty, and would match every message.", "Give it a value, or leave it out.");
  }
  const isClear = ids.length > 0 ? values.length === 0 && !options.limit : values.length > 0 || mayBeAll;
  if (!isClear) throw new UsageError("Which messages?", "Give either their ids, or filters such as --status parked.");
}

/** A person's mail is also what was sent to them, unless `sent` says which of the two is meant. */
export async function select(store: AdminClient, ids: string[], options: ActionOptions): Promise<Selection<AnyRecord>> {
  if (ids.length > 0) return selectNamed(store, ids);
  const filter = filterOf(options);
  const find = filter.person && options.sent === undefined ? selectWithSent : selectMatching;
  const page = await find(store, { ...filter, limit: options.limit } as MessageQuery, meter("Found"));
  warnOfGaps(filter, page);
  return page;
}

export function warnOfGaps({ from, to, subject, search }: Filter, { incomplete, asOf }: Selection<AnyRecord>): void {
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
export function announce(messages: AnyRecord[], verb: string): void {
  progress(`${plural(messages.length, "message")} to ${verb}${messages.length > 0 ? ":" : "."}`);
  if (messages.length > 0) progress(listView(messages.slice(0, SHOWN)));
  if (messages.length > SHOWN) progress(`… and ${messages.length - SHOWN} more.`);
}

/** Says so when a person's mail takes in sent mail, which nobody asked for by name. Gives what it said. */
export function announceSent(messages: AnyRecord[], options: ActionOptions): string[] {
  const { person, sent } = filterOf(options);
  const { length } = messages.filter(({ direction }) => direction === "sent");
  if (!person || sent || length === 0) return [];
  const note = `That includes ${plural(length, "sent message")}, since a person's mail is also what was sent to them.`;
  progress(note);
  return [note];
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
