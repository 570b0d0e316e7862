// What has become of replayed mail, in few requests however much of it there is.
import type { MessageFilter } from "../../../core/admin/records.js";
import type { AnyRecord } from "../../../core/admin/sent.js";
import { unlessGone } from "../../../core/client/api.js";
import type { AdminClient } from "../../../core/client/client.js";
import { selectMatching } from "../../stored/selection.js";

/** More than this are listed by the time that they span, and not asked for one by one. */
const FEW = 10;

function spanOf(records: AnyRecord[]): MessageFilter {
  const times = records.map(({ receivedAt }) => receivedAt).sort();
  return { since: times[0], until: new Date(Date.parse(times.at(-1) ?? "") + 1).toISOString() };
}

/** The same messages as they now are, without any that have been deleted. Only pending mail is looked up again. */
export async function follow(admin: AdminClient, records: AnyRecord[]): Promise<AnyRecord[]> {
  const waiting = records.filter(({ status }) => status === "pending");
  if (waiting.length === 0) return records;
  const pending = (await selectMatching(admin, { status: "pending", ...spanOf(waiting) })).messages;
  const now = new Map<string, AnyRecord>(pending.map((record) => [record.id, record]));

  const ended = waiting.filter(({ id }) => !now.has(id));
  const found =
    ended.length > FEW
      ? (await selectMatching(admin, spanOf(ended))).messages
      : await Promise.all(ended.map(({ id }) => admin.show(id).catch(unlessGone)));
  for (const record of found) if (record) now.set(record.id, record);
  return records.flatMap((record) => (record.status === "pending" ? (now.get(record.id) ?? []) : record));
}
