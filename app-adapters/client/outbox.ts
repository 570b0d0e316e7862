// How another process reads the outbox of a running local mode.

import { searchOf } from "../../core/client/api.js";
import { Waiter, type WaitOptions } from "../../core/client/wait.js";
import type { Bytes } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import type { Mail } from "../../core/mail/mail.js";
import { OUTBOX_FILTERS, type OutboxPage, type OutboxQuery, SENT_MAIL_PATH } from "../../core/simulation/outbox.js";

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

/**
 * Creates a client for the mail that an app has sent to the outbox of `postern dev`.
 *
 * @example
 * const mail = await createOutboxClient({ url: process.env.POSTERN_SEND_URL }).waitFor({ to: "ada@example.org" });
 */
export function createOutboxClient({ url = "" }: { url: string | undefined }): OutboxClient {
  const hint = "Start `postern dev`, and pass the POSTERN_SEND_URL that it saves.";
  if (!URL.canParse(url)) throw new PosternError("configuration", "`url` is missing, or is not a URL.", { hint });
  const absent = new PosternError("configuration", `No outbox answered at ${new URL(url).origin}.`, { hint });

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
