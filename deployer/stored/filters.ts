import type { MessageFilter } from "../../core/admin/records.js";

const [WHOLE, PART, TIME] = ["An exact address", "Any part of it", "2h, or 2026-12-24 10:00"];

export type FilterName = keyof MessageFilter;

/** Its type needs every filter of the store, since one that was passed over would widen a deletion. */
export const FILTERS: Record<FilterName, [label: string, hint: string]> = {
  status: ["Status", ""],
  words: ["Words", ""],
  person: ["Person", WHOLE],
  result: ["Last attempt", "Any"],
  since: ["Arrived since", TIME],
  until: ["Arrived until", TIME],
  attemptedSince: ["Last tried since", TIME],
  attemptedUntil: ["Last tried until", TIME],
  from: ["From", PART],
  to: ["To", PART],
  subject: ["Subject", PART],
  messageId: ["Message-ID", "The whole id"],
  recipient: ["Recipient", WHOLE],
  address: ["Managed address", WHOLE],
  target: ["Target", "Any"],
  done: ["Marked as done", "Any"],
  search: ["Exact text", "In any field"],
};
