// How another process reads the outbox of a running local mode.

import { searchOf } from "../client/api.js";
import { Waiter, type WaitOptions } from "../client/wait.js";
import type { Bytes } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";
import type { Mail } from "../mail/mail.js";
import { OUTBOX_FILTERS, type OutboxPage, type OutboxQuery, SENT_MAIL_PATH } from "./outbox.js";

const TIMEOUT_MS = 60_000;

export interface OutboxClient {
  list(query?: OutboxQuery): Promise<OutboxPage>;
  raw(id: string): Promise<Bytes>;
  /** The first matching mail that this client has not given before. It may have been sent just before the call. */
  waitFor(options?: WaitOptions): Promise<Mail>;
}

/** A wait that ignored one of the store's other filters would give the wrong message. */
function onlyFilters(query: OutboxQuery): OutboxQuery {
  const known: string[] = [...OUTBOX_FILTERS, "limit"];
  const [name] = Object.entries(query).find(([key, value]) => value !== undefined && !known.includes(key)) ?? [];
  if (name === undefined) return query;
  throw new PosternError("validation", `"${name}" is not a filter of the outbox.`, {
    hint: "Leave it out, or wait with `createClient` and `sent: true`.",
  });
}

/** `url` is any on the console's port. `absent` is what to throw if nothing answers there. */
export function outboxClient(url: string, absent: PosternError): OutboxClient {
  async function get(path: string): Promise<Response> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const response = await fetch(new URL(SENT_MAIL_PATH + path, url), { signal }).catch(() => Promise.reject(absent));
    const { ok, status } = response;
    if (ok) return response;
    if (status === 404) throw new PosternError("validation", "The outbox has no such message.", { status });
    throw new PosternError("server", `The outbox answered ${status}.`, { status });
  }
  const reader: Omit<OutboxClient, "waitFor"> = {
    list: async (query = {}) => (await get(`?${searchOf(query)}`)).json(),
    raw: async (id) => new Uint8Array(await (await get(`/${encodeURIComponent(id)}`)).arrayBuffer()),
  };
  const waiter = new Waiter({ ...reader, list: (query) => reader.list(onlyFilters(query)) });
  return { ...reader, waitFor: (options = {}) => waiter.waitFor(options) };
}
