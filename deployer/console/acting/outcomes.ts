// What the store did, in words.
import type { DeleteResult, Remark, ReplayResult } from "../../../core/admin/records.js";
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

export const describeDeletion = ({ deleted, skipped, warnings }: DeleteResult): ActionResult =>
  describe(`Deleted ${amount(deleted)}.`, skipped, warnings);

export const describeExport = (total: number, skipped: Remark[]): ActionResult =>
  describe(`Exported ${amount(total - skipped.length)} and index.json.`, skipped);
