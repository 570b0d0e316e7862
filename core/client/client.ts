import type { CheckedAccess } from "../admin/access.js";
import type { ManagedAddress } from "../admin/addresses.js";
import type { AnyQuery, MarkResult, SentQuery } from "../admin/records.js";
import {
  BATCH_SIZE,
  type Counts,
  type DeleteResult,
  type MatchCount,
  type MessageDetail,
  type MessageFilter,
  type MessagePage,
  type MessageQuery,
  type ReplayRequest,
  type ReplayResult,
} from "../admin/records.js";
import type { AnyRecord, SentDetail, SentRecord, Thread, ThreadPage } from "../admin/sent.js";
import { recipientsOf } from "../admin/sent.js";
import type { Bytes } from "../lib/bytes.js";
import { describeError, PosternError } from "../lib/errors.js";
import type { Mail } from "../mail/mail.js";
import type { OutgoingMail } from "../send/message.js";
import type { SendOptions } from "../send/transport.js";
import { AddressClient } from "./addresses.js";
import { searchOf, statusOf, WorkerApi } from "./api.js";
import type { RecordedResult, Reply } from "./sending.js";
import { Waiter, type WaitOptions, wholeAddress } from "./wait.js";

const PAGE_SIZE = 50;
/** The most that `count` makes. The Worker looks at 2,000 records for each. */
const COUNT_REQUESTS = 5;
const NEVER_EMPTY = ["words", "attemptedSince", "attemptedUntil"] as const;
const UPDATE = "Run `postern deploy` to update it. Its mail is kept.";

/** Called after each request, with the number of messages so far. */
export type OnProgress = (done: number) => void;

/** A client for a Worker's API. Its token decides which mail it sees. An unknown message is an error with status 404. */
export class AdminClient {
  readonly addresses: AddressClient;
  readonly #api: WorkerApi;
  readonly #waiter = new Waiter({
    list: async (query) => {
      const { messages, asOf } = await this.list(query as MessageQuery);
      return {
        asOf,
        messages: messages.map((one: AnyRecord) => ({
          ...one,
          envelope: { ...one.envelope, to: recipientsOf(one) },
          // Sent mail is waited for until it has gone, unless the caller names another status.
          stored: one.stored && (one.status === query.status || !["held", "sending", "failed"].includes(one.status)),
        })),
      };
    },
    raw: (id) => this.raw(id),
  });

  constructor(access: CheckedAccess) {
    this.#api = new WorkerApi(access);
    this.addresses = new AddressClient(this.#api);
  }

  /** The managed address whose token this is. */
  address(): Promise<ManagedAddress> {
    return this.#api.json("/address");
  }

  /** Up to `limit` messages, which may be `Infinity`. The Worker searches a bounded stretch for each request. */
  list(query: SentQuery, onProgress?: OnProgress): Promise<MessagePage<SentRecord>>;
  list(query?: MessageQuery, onProgress?: OnProgress): Promise<MessagePage>;
  async list({ limit = PAGE_SIZE, ...query }: AnyQuery = {}, onProgress?: OnProgress): Promise<MessagePage<AnyRecord>> {
    const found: MessagePage<AnyRecord> = { messages: [], cursor: query.cursor ?? null };
    do {
      const wanted = Math.min(limit - found.messages.length, BATCH_SIZE);
      const search = searchOf({ ...checked(query), cursor: found.cursor, limit: wanted });
      const asking = this.#api.json<MessagePage<AnyRecord>>(`/messages?${search}`);
      const isNew = query.person || query.target || query.result;
      const page = await (isNew ? this.#sinceUpgrade("filter by person, target or result", asking) : asking).catch(
        (error) => this.#explainFilter(query, error),
      );
      found.messages.push(...page.messages);
      found.cursor = page.cursor;
      found.asOf ??= page.asOf;
      if (page.incomplete) found.incomplete = true;
      onProgress?.(found.messages.length);
    } while (found.cursor && found.messages.length < limit);
    return found;
  }

  /** The threads in which any message matches, by their latest message. */
  async threads({ limit = PAGE_SIZE, ...query }: AnyQuery = {}): Promise<ThreadPage> {
    const found: ThreadPage = { threads: [], cursor: query.cursor ?? null };
    do {
      const wanted = Math.min(limit - found.threads.length, BATCH_SIZE);
      const page = await this.#api.json<ThreadPage>(
        `/threads?${searchOf({ ...checked(query), cursor: found.cursor, limit: wanted })}`,
      );
      found.threads.push(...page.threads);
      found.cursor = page.cursor;
    } while (found.cursor && found.threads.length < limit);
    return found;
  }

  /** By the id of the thread, or of any message in it. */
  thread(id: string): Promise<Thread> {
    return this.#api.json(`/threads/${encodeURIComponent(id)}`);
  }

  /** Needs `sending = true`. With a managed address's token, `from` is by default that address. It rejects with a `SendError`. */
  async send(
    mail: Omit<OutgoingMail, "from"> & Partial<Pick<OutgoingMail, "from">>,
    options?: SendOptions,
  ): Promise<RecordedResult> {
    const from = mail.from ?? (this.#api.isForAddress ? (await this.address()).address : "");
    return (await import("./sending.js")).sendThrough(this.#api.access, { ...mail, from }, options);
  }

  /** Answers a message in its thread, from the address that it came to. With `all`, its other recipients are copied. */
  async reply(id: string, reply: Reply, options?: SendOptions): Promise<RecordedResult> {
    return (await import("./sending.js")).replyThrough(
      this.#api.access,
      `/admin${messagePath(id)}/reply`,
      reply,
      options,
    );
  }

  /** Sends held mail. `delete` discards it. */
  async approve(id: string): Promise<RecordedResult> {
    return (await import("./sending.js")).approveThrough(this.#api.access, `/admin${messagePath(id)}/approve`);
  }

  /** How many match, at a bounded cost. With a cursor in the result, there are at least that many. */
  async count(filter: MessageFilter | SentQuery = {}): Promise<MatchCount> {
    const total: MatchCount = { count: 0, cursor: null };
    for (let asked = 0; asked === 0 || (total.cursor && asked < COUNT_REQUESTS); asked++) {
      const asking = this.#api.json<MatchCount>(`/matches?${searchOf({ ...checked(filter), cursor: total.cursor })}`);
      const part = await this.#sinceUpgrade("count matches", asking);
      Object.assign(total, part, { count: total.count + part.count });
    }
    return total;
  }

  /** Sent mail has a `SentDetail`, which `direction` tells apart. */
  show(id: string): Promise<MessageDetail>;
  show<Detail extends MessageDetail | SentDetail>(id: string): Promise<Detail>;
  show(id: string): Promise<MessageDetail | SentDetail> {
    return this.#api.json(messagePath(id));
  }

  async raw(id: string): Promise<Bytes> {
    return new Uint8Array(await (await this.#api.call(`${messagePath(id)}/raw`)).arrayBuffer());
  }

  async read(id: string): Promise<Mail> {
    // The parser is loaded only now, since many users of the client never need it.
    const [{ envelope }, raw, { parseMail }] = await Promise.all([
      this.show(id),
      this.raw(id),
      import("../parse-mail.js"),
    ]);
    return parseMail(raw, { envelope });
  }

  /** Takes any number of ids. */
  async markDone(ids: string[], done = true): Promise<MarkResult> {
    if (!Array.isArray(ids)) throw new PosternError("validation", "markDone() needs a list of ids.");
    const total: MarkResult = { marked: 0, skipped: [] };
    for (const part of inBatches(ids)) {
      const { marked, skipped } = await this.#api.post<MarkResult>("/done", { ids: part, done });
      total.marked += marked;
      total.skipped.push(...skipped);
    }
    return total;
  }

  /** The first matching mail that this client has not given before. It may have come just before the call. */
  waitFor(options: WaitOptions = {}): Promise<Mail> {
    return this.#waiter.waitFor(options);
  }

  /** Takes any number of ids. */
  async replay(request: ReplayRequest, onProgress?: OnProgress): Promise<ReplayResult> {
    const total: ReplayResult = { replayed: 0, skipped: [], cursor: null };
    const parts = "ids" in request ? inBatches(request.ids).map((ids) => ({ ...request, ids })) : [request];
    for (const part of parts) {
      do {
        const batch = await this.#api.post<ReplayResult>(`/replay?${searchOf({ cursor: total.cursor })}`, part);
        total.replayed += batch.replayed;
        total.skipped.push(...batch.skipped);
        if (batch.warnings) total.warnings = [...(total.warnings ?? []), ...batch.warnings];
        total.cursor = batch.cursor;
        onProgress?.(total.replayed + total.skipped.length);
      } while (total.cursor);
    }
    return total;
  }

  /** Takes any number of ids, and says which of those messages the app may still get. */
  async deleteAll(ids: string[], onProgress?: OnProgress): Promise<DeleteResult> {
    const total: DeleteResult = { deleted: 0, skipped: [], warnings: [] };
    for (const part of inBatches(ids)) {
      const batch = await this.#api.post<DeleteResult>("/delete", { ids: part }).catch((error) => {
        if (statusOf(error) === 404) return this.#deleteSingly(part);
        throw error;
      });
      total.deleted += batch.deleted;
      total.skipped.push(...batch.skipped);
      total.warnings.push(...batch.warnings);
      onProgress?.(total.deleted + total.skipped.length);
    }
    return total;
  }

  async delete(id: string): Promise<void> {
    await this.#api.call(messagePath(id), { method: "DELETE" });
  }

  /** With `sent`, it also says how much sent mail there is. */
  counts({ sent }: { sent?: boolean } = {}): Promise<Counts> {
    return this.#api.json(sent ? "/counts?sent=true" : "/counts");
  }

  /** Tries a target's next pending message at once. False if it has none. */
  async retryNow(target: string): Promise<boolean> {
    const asking = this.#api.post<{ retrying: boolean }>("/retry", { target });
    return (await this.#sinceUpgrade("retry a target", asking)).retrying;
  }

  /** For a Worker of version 0.1, which cannot delete in batches. */
  async #deleteSingly(ids: string[]): Promise<DeleteResult> {
    const result: DeleteResult = { deleted: 0, skipped: [], warnings: [] };
    for (const id of ids) {
      try {
        await this.delete(id);
        result.deleted++;
      } catch (error) {
        if (statusOf(error) !== 404 && statusOf(error) !== 409) throw error;
        result.skipped.push({ id, reason: describeError(error) });
      }
    }
    return result;
  }

  /** A Worker before version 0.3 refuses these filters, and is known by refusing `sent` too. */
  async #explainFilter(query: AnyQuery, cause: unknown): Promise<never> {
    const name = NEVER_EMPTY.find((each) => query[each]);
    const isOlder =
      name && statusOf(cause) === 400 && (await this.#api.json("/messages?limit=1&sent=false").catch(statusOf)) === 400;
    if (!isOlder) throw cause;
    throw new PosternError("configuration", `The deployed Worker is too old for the filter "${name}".`, {
      hint: UPDATE,
      cause,
    });
  }

  /** Explains a refusal that comes from a Worker of version 0.1, which is known by its pages having no `asOf`. */
  async #sinceUpgrade<T>(what: string, asking: Promise<T>): Promise<T> {
    try {
      return await asking;
    } catch (cause) {
      const isRefusal = statusOf(cause) === 400 || statusOf(cause) === 404;
      if (!isRefusal || (await this.list({ limit: 1 })).asOf) throw cause;
      throw new PosternError("configuration", `The deployed Worker is of version 0.1, which cannot ${what}.`, {
        hint: UPDATE,
        cause,
      });
    }
  }
}

/** An older Worker drops an empty filter, and would give the whole list. */
function checked<Filter extends AnyQuery>(filter: Filter): Filter {
  for (const name of ["recipient", "address"] as const) {
    if (filter[name] !== undefined) wholeAddress(filter[name], `"${name}"`);
  }
  const empty = NEVER_EMPTY.find((name) => filter[name] !== undefined && !filter[name]);
  if (empty) throw new PosternError("validation", `"${empty}" is empty, and would match every message.`);
  for (const name of ["done", "sent"] as const) {
    if (filter[name] !== undefined && typeof filter[name] !== "boolean")
      throw new PosternError("validation", `"${name}" must be true or false.`);
  }
  return filter;
}

const inBatches = (ids: string[]): string[][] =>
  Array.from({ length: Math.ceil(ids.length / BATCH_SIZE) }, (_, at) =>
    ids.slice(at * BATCH_SIZE, (at + 1) * BATCH_SIZE),
  );

const messagePath = (id: string): string => `/messages/${encodeURIComponent(id)}`;
