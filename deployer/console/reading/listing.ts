// What the list asks of the store, in as few requests as will do.

import { BOUNCED_IN_OUTAGE, type Counts, type MessagePage, type Status } from "../../../core/admin/records.js";
import { statusOf } from "../../../core/client/api.js";
import type { AdminClient } from "../../../core/client/client.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { forStore, type ListFilter, type ListQuery } from "../paths.js";

export interface Total {
  count: number;
  isAtLeast: boolean;
}

export interface Found {
  counts: Counts;
  page: MessagePage;
  total: Total;
  /** Why the store would not take the filter. */
  refusal?: string;
  /** The last day's mail that bounced because the app was failing. */
  outage?: Total & { filter: ListFilter };
}

export const sumOf = (statuses: Partial<Record<Status, number>>): number =>
  Object.values(statuses).reduce((sum, count) => sum + count, 0);

/** Makes two requests, and one more for each 2,000 records that a filter reads. Each count takes up to five. */
export async function find(admin: AdminClient, query: ListQuery): Promise<Found> {
  const list = async (): Promise<MessagePage> => admin.list({ ...forStore(query), cursor: query.trail?.at(-1) });
  const [counts, page] = await Promise.all([admin.counts(), list().catch(asRefusal)]);
  if (typeof page === "string") {
    return { counts, page: { messages: [], cursor: null }, total: { count: 0, isAtLeast: false }, refusal: page };
  }
  // A Worker of version 0.1, which gives no `asOf`, cannot count.
  const [total, outage] = await Promise.all([
    totalOf(admin, query, page, counts),
    page.asOf && outageIn(admin, counts),
  ]);
  return { counts, page, total, outage: outage || undefined };
}

function asRefusal(error: unknown): string {
  if (statusOf(error) === 400 || (error instanceof PosternError && error.code === "configuration")) {
    return describeError(error);
  }
  throw error;
}

async function totalOf(admin: AdminClient, query: ListQuery, page: MessagePage, { statuses }: Counts): Promise<Total> {
  const { status, ...others } = forStore(query);
  const isWhole = !page.cursor && !query.trail?.length;
  if (Object.keys(others).length === 0 && !isWhole) {
    return { count: status ? statuses[status] : sumOf(statuses), isAtLeast: false };
  }
  return isWhole || !page.asOf ? { count: page.messages.length, isAtLeast: !isWhole } : countOf(admin, query);
}

async function countOf(admin: AdminClient, filter: ListFilter): Promise<Total> {
  const { count, cursor } = await admin.count(forStore(filter));
  return { count, isAtLeast: cursor !== null };
}

async function outageIn(admin: AdminClient, { hours }: Counts): Promise<Found["outage"]> {
  const first = hours.find(({ statuses }) => statuses.bounced);
  if (!first) return undefined;
  const filter = { ...BOUNCED_IN_OUTAGE, since: first.start };
  const total = await countOf(admin, filter);
  return total.count > 0 ? { ...total, filter } : undefined;
}
