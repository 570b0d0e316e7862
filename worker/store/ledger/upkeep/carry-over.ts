import type { LedgerParts } from "../parts.js";
import { recipientsOf } from "../schema.js";
import type { Composed } from "../sending-steps.js";
import type { Threads } from "../threads.js";

/** A message that local mode of version 0.2 kept or noted in files of its own. */
export interface Carried {
  id: string;
  /** The Message-IDs that join it to others. */
  ids: string[];
  /** For sent mail, whose bytes have just been stored. Received mail has its record already, unless that has expired. */
  sent?: { at: number; columns: Composed };
}

/** Sent mail keeps its id and its place in the list, and its retention starts now. A second time changes nothing. */
export function carryOver(
  { db, messages }: LedgerParts,
  threads: Threads,
  { id, ids, sent }: Carried,
  now: number,
): void {
  if (sent && !messages.get(id)) {
    const latest = db.number("SELECT max(seq) FROM messages WHERE seq BETWEEN ?1 AND ?1 + 999", sent.at * 1000);
    const columns = { ...sent.columns, seq: latest ? latest + 1 : sent.at * 1000 };
    const start = { columns, leaseMs: 0, holdReason: undefined, holdUntil: null };
    const end = { reason: null, recipients: recipientsOf(columns), size: columns.size, stored: true };
    messages.apply(undefined, { kind: "composed", ...start }, sent.at);
    messages.apply(messages.get(id), { kind: "sendingEnded", status: "sent", ...end }, now);
  }
  const row = messages.get(id);
  if (row) threads.join(row, ids);
}
