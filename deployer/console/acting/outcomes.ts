// What the store did, in words.
import { type DeleteResult, type Remark, type ReplayResult, STATUSES } from "../../../core/admin/records.js";
import type { AnyRecord } from "../../../core/admin/sent.js";
import type { ActionResult } from "../wire.js";

export const amount = (count: number, noun = "message"): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

const reasonsOf = (remarks: Remark[]): string => [...new Set(remarks.map(({ reason }) => reason))].join(" ");

function describe(done: string, skipped: Remark[], warnings: Remark[] = []): ActionResult {
  const remarks = [
    skipped.length > 0 && `Skipped ${skipped.length}: ${reasonsOf(skipped)}`,
    warnings.length > 0 && `Warning about ${amount(warnings.length)}: ${reasonsOf(warnings)}`,
  ].filter(Boolean);
  return { tone: remarks.length > 0 ? "waiting" : "neutral", notice: [done, ...remarks].join(" ") };
}

export function describeReplay({ replayed, skipped, warnings }: ReplayResult): ActionResult {
  if (replayed > 0) return describe(`Replaying ${amount(replayed)}.`, skipped, warnings);
  if (skipped.length > 0) return { tone: "bad", notice: `Not replayed. ${reasonsOf(skipped)}` };
  return { tone: "neutral", notice: "There is nothing to replay." };
}

/** A replay only queues its mail. This says how far that has got, from the records as they now are. */
export function describeFate(result: ReplayResult, records: AnyRecord[]): ActionResult {
  if (result.replayed === 0) return describeReplay(result);
  const countOf = (status: string): number => records.filter((record) => record.status === status).length;
  const tally = STATUSES.filter(countOf).map((status) => `${countOf(status).toLocaleString("en")} ${status}`);
  if (records.length < result.replayed) tally.push(`${result.replayed - records.length} deleted since`);
  const words = `${countOf("pending") > 0 ? "Replaying" : "Replayed"} ${amount(result.replayed)}: ${tally.join(", ")}.`;
  const { tone, notice } = describe(words, result.skipped, result.warnings);
  return {
    tone: countOf("parked") + countOf("bounced") > 0 ? "bad" : countOf("pending") > 0 ? "waiting" : tone,
    notice,
  };
}

export const describeDeletion = ({ deleted, skipped, warnings }: DeleteResult): ActionResult =>
  describe(`Deleted ${amount(deleted)}.`, skipped, warnings);

export const describeExport = (total: number, skipped: Remark[]): ActionResult =>
  describe(`Exported ${amount(total - skipped.length)} and index.json.`, skipped);
