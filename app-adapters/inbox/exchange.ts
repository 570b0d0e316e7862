import { describeError, PosternError } from "../../core/lib/errors.js";
import type { Mail } from "../../core/mail/mail.js";
import { parseMail } from "../../core/mail/parse-mail.js";
import { CLAIM_SECONDS, type DuplicateStore } from "./duplicates.js";
import { type InboxOptions, secretFor, storeFor } from "./options.js";
import { deferred, INBOX_FAILED, type InboxResponse, responseToRefusal, responseToVerdict } from "./response.js";
import type { Context, Router } from "./router.js";
import { authenticate, marksOf, type VerifiedRequest } from "./verify-request.js";

const ACCEPTED: InboxResponse = { result: "accepted", status: 200, text: "Accepted." };
const DUPLICATE: InboxResponse = { result: "duplicate", status: 200, text: "Already handled." };
const PROBE: InboxResponse = { result: "probe", status: 200, text: "The signature is good." };
const MAILBOX_FAILED: InboxResponse = { result: "error", status: 500, text: "The mailbox failed." };

/** How a request ended, and what was learnt on the way. */
export interface Handled extends InboxResponse {
  mail: Mail | undefined;
  /** The first thing that `onError` was told of. */
  error: unknown;
}

/** One request's way through an inbox: verify, parse, claim, route, answer. It never throws. */
export class Exchange<Env> {
  #mail: Mail | undefined;
  #error: unknown;

  constructor(
    private readonly options: InboxOptions<Env>,
    private readonly router: Router<Env>,
    private readonly context: Context<Env>,
  ) {}

  async run(): Promise<Handled> {
    const started = Date.now();
    const answer = await this.#receive().catch(async (error) => {
      await this.#report(error);
      return INBOX_FAILED;
    });
    await this.#reportingFailure(() => this.#announce(answer, Date.now() - started));
    return { ...answer, mail: this.#mail, error: this.#error };
  }

  async #receive(): Promise<InboxResponse> {
    const { request, env } = this.context;
    const secret = await secretFor(this.options, env);
    return authenticate(request, { ...this.options, secret }).then(
      (message) => this.#take(message),
      (error) => this.#refuse(error),
    );
  }

  async #refuse(error: unknown): Promise<InboxResponse> {
    const answer = responseToRefusal(error);
    // Anyone on the internet can send a bad request, so those are events and not errors.
    if (answer.result === "deferred") await this.#report(error);
    return answer;
  }

  async #take({ raw, envelope, metadata }: Omit<VerifiedRequest, "id">): Promise<InboxResponse> {
    const { probe, replay } = marksOf(metadata);
    if (probe && raw.length === 0) return PROBE;

    const mail = await parseMail(raw, { envelope, replyDelimiter: this.options.replyDelimiter });
    this.#mail = mail;
    const store = await storeFor(this.options, this.context.env);
    return store ? this.#routeOnce(mail, store, replay ? `${mail.id}:${replay}` : mail.id) : this.#route(mail);
  }

  async #routeOnce(mail: Mail, store: DuplicateStore, key: string): Promise<InboxResponse> {
    const owner = crypto.randomUUID();
    const state = await store.claim(key, owner, CLAIM_SECONDS);
    if (state === "handled") return DUPLICATE;
    if (state === "running") return deferred("Another copy of this message is being handled.");
    if (state !== "claimed") {
      throw new PosternError("configuration", `The duplicate store's claim() gave ${String(state)}.`, {
        hint: 'It must resolve to "claimed", "running" or "handled".',
      });
    }

    const answer = await this.#route(mail);
    // The mailbox has run, so its answer stands even if the store fails now. The claim will expire.
    await this.#reportingFailure(() => (answer === ACCEPTED ? store.complete(key) : store.release(key, owner)));
    return answer;
  }

  async #route(mail: Mail): Promise<InboxResponse> {
    try {
      const verdict = await this.router.route(mail, this.context);
      return verdict ? responseToVerdict(verdict) : ACCEPTED;
    } catch (error) {
      await this.#report(error);
      // The mail is good, and must not bounce because the reply secret is unset.
      const lacksSecret = error instanceof PosternError && error.code === "missing_secret";
      return lacksSecret ? responseToRefusal(error) : MAILBOX_FAILED;
    }
  }

  #announce({ result, status, text }: InboxResponse, durationMs: number): unknown {
    const mail = this.#mail;
    const about = { id: mail?.id, recipient: mail?.envelope?.to, size: mail?.raw.length };
    return this.options.onEvent?.({ result, status, detail: text, ...about, durationMs }, this.context);
  }

  async #reportingFailure(work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      await this.#report(error);
    }
  }

  async #report(error: unknown): Promise<void> {
    this.#error ??= error;
    try {
      await (this.options.onError ?? logError)(error, { ...this.context, mail: this.#mail });
    } catch (failure) {
      logError(error);
      logError(failure);
    }
  }
}

function logError(error: unknown): void {
  console.error("postern:", error instanceof PosternError ? describeError(error) : error);
}
