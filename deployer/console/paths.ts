// The console's URLs. All of a page's state is in its URL, so Back, Reload and bookmarks work.
import type { MessageFilter } from "../../core/admin/records.js";
import { fold } from "../../core/admin/search-text.js";

const FILTERS = ["status", "search", "person", "target", "result", "since", "until"] as const;

export type ListFilter = Pick<MessageFilter, (typeof FILTERS)[number]>;

export interface ListQuery extends ListFilter {
  /** The outbox's list, and not the store's. */
  sent?: boolean | undefined;
  /** The cursors of the pages that lead here. The store pages one way only, so this is the way back. */
  trail?: string[] | undefined;
}

/** Only the filters that say something. A wrong one is kept for the store to refuse: to drop it would match more mail. */
export const filterIn = (values: Partial<Record<keyof ListFilter, string>>): ListFilter =>
  Object.fromEntries(FILTERS.flatMap((name) => (fold(values[name] ?? "") ? [[name, values[name]?.trim()]] : [])));

export const isFiltered = (query: ListQuery): boolean => Object.keys(filterIn(query)).length > 0;

export const readListQuery = (values: Record<string, string>): ListQuery => ({
  ...filterIn(values),
  trail: values.page?.match(/\d+/g) ?? [],
});

/** A form's times are in this machine's zone, and name a whole second. The Worker's are exact. */
export function forStore(query: ListQuery): MessageFilter {
  const filter = filterIn(query);
  const exact = (time: string, ms: number): string => new Date(Date.parse(time) + ms).toJSON() ?? time;
  if (filter.since) filter.since = exact(filter.since, 0);
  if (filter.until) filter.until = exact(filter.until, 1000);
  return filter;
}

export const listPath = (query: ListQuery = {}): string =>
  withQuery(query.sent ? "/sent" : "/", { ...filterIn(query), page: query.trail?.join(".") });

export const messagePath = (id: string, rest = ""): string => `/messages/${encodeURIComponent(id)}${rest}`;

export const sentPath = (id: string, rest = ""): string => `/sent/${encodeURIComponent(id)}${rest}`;

/** An attached message is named by the message that holds it, and its place among the attachments. */
export const attachedPath = (holder: string, index: number): string => `${holder}~${index}`;

export function readAttachedName(name: string): { id: string; places: number[] } {
  const [id = "", ...places] = name.split("~");
  return { id, places: places.map(Number) };
}

export const batchPath = (key: string): string => `/batches/${key}`;

export function withQuery(path: string, values: Record<string, string | undefined>): string {
  const given = Object.entries(values).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}
