// Waiting for one message, as a test of a sign-up does. It only reads, so the app gets its mail as usual.

import type { AnyQuery } from "../admin/records.js";
import { fold } from "../admin/search-text.js";
import type { Bytes } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";
import { oneLine, truncate } from "../lib/text.js";
import { type Backoff, backoffMs, pause, SECOND } from "../lib/time.js";
import { bareAddress, canonicalAddress } from "../mail/address.js";
import type { Mail } from "../mail/mail.js";

/** The list's other filters work here as they do there. */
export interface WaitOptions extends Omit<AnyQuery, "to" | "subject" | "since" | "limit" | "cursor"> {
  /** The whole envelope recipient, with its +tag. */
  to?: string | undefined;
  /** A part of the subject, in any case, or an expression to test it with. */
  subject?: string | RegExp | undefined;
  /** Older mail is passed over. The default is 30 seconds before the call. */
  since?: Date | string | number | undefined;
  /** The default is a minute. */
  timeoutMs?: number | undefined;
  signal?: AbortSignal | undefined;
}

interface Listed {
  id: string;
  envelope: { from: string; to: string[] };
  subject: string;
  status?: string;
  stored?: boolean;
}

/** The store, or local mode's outbox. */
interface MailSource {
  /** Newest first. `asOf` is the source's own time. */
  list(query: AnyQuery): Promise<{ messages: Listed[]; asOf?: string | undefined }>;
  raw(id: string): Promise<Bytes>;
}

export const JUST_BEFORE_MS = 30 * SECOND;
export const POLLING: Backoff = { firstMs: 100, longestMs: 2 * SECOND };
const SHOWN = 10;

export class Waiter {
  /** A test that asks for a second code must not be given the first again. */
  readonly #given = new Set<string>();

  constructor(private readonly source: MailSource) {}

  async waitFor(options: WaitOptions): Promise<Mail> {
    const { timeoutMs = 60 * SECOND, signal, ...wanted } = options;
    if (!(timeoutMs >= 0)) throw new PosternError("validation", "timeoutMs must be a number of milliseconds.");
    const to = options.to === undefined ? undefined : wholeAddress(options.to, "The recipient to wait for");
    const deadline = Date.now() + timeoutMs;
    const since = await this.#start(options.since);

    for (let looks = 1; ; looks++) {
      signal?.throwIfAborted();
      const mail = await this.#look({ ...wanted, to }, since).catch((error) => {
        // The bytes of a message that is just arriving may not be there yet, and a deploy may be under way.
        if (!(error instanceof PosternError && (error.status === 404 || ["network", "server"].includes(error.code))))
          throw error;
      });
      if (mail) return mail;
      if (Date.now() >= deadline)
        throw timedOut(timeoutMs, since, await this.source.list({ sent: options.sent, since, limit: SHOWN + 1 }));
      await pause(Math.min(backoffMs(POLLING, looks), deadline - Date.now()), signal);
    }
  }

  async #start(since: WaitOptions["since"]): Promise<string> {
    if (since === undefined) {
      // This machine's clock may be wrong by more than the margin. Only the source's time is wanted, so no mail is asked for.
      const { asOf } = await this.source.list({ since: "9999-01-01T00:00:00Z", limit: 1 });
      return new Date((asOf ? Date.parse(asOf) : Date.now()) - JUST_BEFORE_MS).toISOString();
    }
    if (new Date(since).getTime() >= 0) return new Date(since).toISOString();
    throw new PosternError("validation", "since must be a Date, or a time such as 2026-12-24T10:00:00Z.");
  }

  async #look({ to, subject, ...filter }: WaitOptions, since: string): Promise<Mail | undefined> {
    const { messages } = await this.source.list({ ...filter, to, since, limit: Number.MAX_SAFE_INTEGER });
    for (const { id, envelope, stored = true, subject: its } of messages.reverse()) {
      const recipient = envelope.to.find((address) => to === undefined || canonicalAddress(address) === to);
      const key = `${id} ${recipient}`;
      if (!stored || recipient === undefined || !hasSubject(its, subject) || this.#given.has(key)) continue;
      // The parser is loaded only now, since most users of the admin client never need it.
      const [raw, { parseMail }] = await Promise.all([this.source.raw(id), import("../parse-mail.js")]);
      // Another wait may have taken it meanwhile.
      if (this.#given.has(key)) continue;
      this.#given.add(key);
      return parseMail(raw, { envelope: { from: envelope.from, to: recipient } });
    }
    return undefined;
  }
}

export function wholeAddress(typed: string, what: string): string {
  if (typeof typed === "string" && /.@./.test(bareAddress(typed))) return canonicalAddress(bareAddress(typed));
  throw new PosternError("validation", `${what} must be a whole address, such as ada@example.com.`);
}

const hasSubject = (subject: string, wanted: string | RegExp = ""): boolean =>
  typeof wanted === "string" ? fold(subject).includes(fold(wanted)) : subject.search(wanted) >= 0;

function timedOut(timeoutMs: number, since: string, { messages }: { messages: Listed[] }): PosternError {
  const lines = messages.slice(0, SHOWN).map(({ envelope, subject, status }) => {
    const line = `to ${truncate(envelope.to.join(", "), 200)}: "${truncate(subject, 80)}"${status ? ` (${status})` : ""}`;
    return `\n  ${oneLine(line)}`;
  });
  const more = messages.length > SHOWN ? "\n  and more" : "";
  // In the message, since test runners show no hint.
  const seen =
    lines.length > 0 ? `Since ${since} there was:${lines.join("")}${more}` : `There was none at all since ${since}.`;
  return new PosternError("network", `No matching mail came within ${timeoutMs / SECOND} s. ${seen}`, { status: 408 });
}
