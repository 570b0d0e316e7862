// The console's URLs. All of a page's state is in its URL, so Back, Reload and bookmarks work.

import { type MessageFilter, SENT_STATUSES } from "../../core/admin/records.js";
import { fold } from "../../core/admin/search-text.js";
import type { AnyRecord } from "../../core/admin/sent.js";
import { PosternError } from "../../core/lib/errors.js";
import { timeOfAge } from "../stored/age.js";
import { FILTERS, type FilterName } from "../stored/filters.js";
import { readTime } from "./zone.js";

export const isTime = (name: string): boolean => /(?:since|until)$/i.test(name);

/** As it was typed. */
export interface ListFilter extends Partial<Record<FilterName, string>> {
  /** Sent mail, in place of received mail. */
  sent?: boolean | undefined;
}

export interface ListQuery extends ListFilter {
  /** The cursors of the pages that lead here. The store pages one way only, so this is the way back. */
  trail?: string[] | undefined;
}

/** Only the filters that say something. A wrong one is kept, to be refused: to drop it would match more mail. */
export const filterIn = (values: Omit<ListFilter, "sent">): Omit<ListFilter, "sent"> =>
  Object.fromEntries(
    (Object.keys(FILTERS) as FilterName[]).flatMap((name) =>
      fold(values[name] ?? "") ? [[name, values[name]?.trim()]] : [],
    ),
  );

export const isFiltered = (query: ListQuery): boolean => Object.keys(filterIn(query)).length > 0;

export const readListQuery = (values: Record<string, string>): ListQuery => ({
  ...filterIn(values),
  sent: values.sent === "true" || SENT_STATUSES.some((status) => status === values.status),
  trail: values.page?.match(/\d+/g) ?? [],
});

/** A typed time names a whole second, so `until` takes in all of that second. The Worker's times are exact. */
function exactTime(name: FilterName, typed: string): string {
  const exact = timeOfAge(typed) ?? new Date(readTime(typed) + (/until$/i.test(name) ? 1000 : 0)).toJSON();
  if (exact) return exact;
  const message = `${FILTERS[name][0]} needs a time such as 2026-12-24 10:00, or an age such as 30m, 2h or 7d.`;
  throw new PosternError("validation", message, { status: 400 });
}

/** The store checks the other values. */
function filterValue(name: FilterName, typed: string): string | boolean {
  if (isTime(name)) return exactTime(name, typed);
  return name === "done" && ["true", "false"].includes(typed) ? typed === "true" : typed;
}

export function forStore(query: ListQuery): MessageFilter {
  const typed = Object.entries(filterIn(query)) as [FilterName, string][];
  const filter = typed.map(([name, value]) => [name, filterValue(name, value)]);
  return Object.fromEntries(query.sent ? [...filter, ["sent", true]] : filter);
}

export const listPath = (query: ListQuery = {}): string =>
  withQuery(query.sent ? "/sent" : "/", { ...filterIn(query), page: query.trail?.join(".") });

export const messagePath = (id: string, rest = ""): string => `/messages/${encodeURIComponent(id)}${rest}`;

export const sentPath = (id: string, rest = ""): string => `/sent/${encodeURIComponent(id)}${rest}`;

export const pathOf = ({ id, direction }: AnyRecord): string => (direction === "sent" ? sentPath : messagePath)(id);

/** An attached message is named by the message that holds it, and its place among the attachments. */
export const attachedPath = (holder: string, index: number): string => `${holder}~${index}`;

export function readAttachedName(name: string): { id: string; places: number[] } {
  const [id = "", ...places] = name.split("~");
  return { id, places: places.map(Number) };
}

export const ADDRESSES_PATH = "/addresses";

export const addressPath = (address: string, rest = ""): string =>
  `${ADDRESSES_PATH}/${encodeURIComponent(address)}${rest}`;

export const batchPath = (key: string): string => `/batches/${key}`;

export function withQuery(path: string, values: Record<string, string | undefined>): string {
  const given = Object.entries(values).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}
