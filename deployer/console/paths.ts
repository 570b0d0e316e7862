// The console's URLs. All of a page's state is in its URL, so Back, Reload and bookmarks work.
import { STATUSES, type Status } from "../../core/admin/records.js";

export interface ListQuery {
  /** The outbox's list, and not the store's. */
  sent?: boolean | undefined;
  status?: Status | undefined;
  search?: string | undefined;
  /** The cursors of the pages that lead here. The store pages one way only, so this is the way back. */
  trail?: string[] | undefined;
}

export function readListQuery({ status, search = "", page = "" }: Record<string, string>): ListQuery {
  return {
    status: STATUSES.find((known) => known === status),
    search: search.trim() || undefined,
    trail: page.match(/\d+/g) ?? [],
  };
}

export const listPath = ({ sent, status, search, trail }: ListQuery = {}): string =>
  withQuery(sent ? "/sent" : "/", { status, search, page: trail?.join(".") });

export const messagePath = (id: string, rest = ""): string => `/messages/${encodeURIComponent(id)}${rest}`;

export const sentPath = (id: string, rest = ""): string => `/sent/${encodeURIComponent(id)}${rest}`;

export function withQuery(path: string, values: Record<string, string | undefined>): string {
  const given = Object.entries(values).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}
