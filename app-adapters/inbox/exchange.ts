import type { DeliveryEvent } from "../../core/admin/sent.js";
import { describeError, type ErrorCode, PosternError } from "../../core/lib/errors.js";
import type { Mail } from "../../core/mail/mail.js";
import { parseMessage } from "../../core/parse-mail.js";
import { HEADER } from "../../core/protocol/wire.js";
import type { Once } from "./once.js";
import { type InboxOptions, secretFor, storeFor } from "./options.js";
import { tooLarge } from "./read-body.js";
import {
  ACCEPTED,
  deferred,
  INBOX_FAILED,
  type InboxResponse,
  responseToRefusal,
  responseToVerdict,
} from "./response.js";
import type { Context, Router } from "./router.js";
import { reject } from "./verdict.js";
import { isNotice, verifyEvent } from "./verify-event.js";
import { authenticate, marksOf, type VerifiedRequest } from "./verify-request.js";

const PROBE: InboxResponse = { result: "probe", status: 200, text: "The signature is good." };
const MAILBOX_FAILED: InboxResponse = { result: "error", status: 500, text: "The mailbox failed." };
const SET_UP_ERRORS: ErrorCode[] = ["missing_secret", "configuration"];

/** How a request ended, and what was learnt on the way. */
export interface Handled extends InboxResponse {
  mail: Mail | undefined;
  /** The first thing that `onError` was told of. */
  error: unknown;
}

/** A message that needs no signature, since the caller got it from the Worker, or is one. */
export interface TrustedMessage extends Pick<VerifiedRequest, "raw" | "envelope"> {
  /** A nonce that makes a delivered message count as new. */
  replay?: string | null | undefined;
}

/** One request's way through an inbox: verify, parse, claim, route, answer. It never throws. */
export class Exchange<Env> {
  readonly #startedAt = Date.now();
  #mail: Mail | undefined;
  #error: unknown;

  constructor(
    private readonly options: InboxOptions<Env>,
    private readonly router: Router<Env>,
    private readonly once: Once,
    private readonly context: Context<Env>,
  ) {}

  /** With no message, it is read from the request. */
  async run(message?: TrustedMessage): Promise<Handled> {
    const response = await (message ? this.#takeTrusted(message) : this.#receive()).catch(async (error) => {
      await this.#report(error);
      return INBOX_FAILED;
    });
    await this.#reportingFailure(() => this.#announce(response, Date.now() - this.#startedAt));
    return { ...response, mail: this.#mail, error: this.#error };
  }

  async #receive(): Promise<InboxResponse> {
    const { request, env } = this.context;
    const secret = await secretFor(this.options, env);
    if (isNotice(request)) {
      return verifyEvent(request, secret).then(
        ({ name, event }) => this.#onlyOnce(name, () => this.#handleEvent(event)),
        (error) => this.#refuse(error),
      );
    }
    return authenticate(request, { ...this.options, secret }).then(
      (message) => this.#takeSigned(message),
      (error) => this.#refuse(error),
    );
  }

  async #refuse(error: unknown): Promise<InboxResponse> {
    const response = responseToRefusal(error);
    // Anyone on the internet can send a bad request, so those are events and not errors.
    if (response.result === "deferred") await this.#report(error);
    return response;
  }

  async #takeSigned({ raw, envelope, metadata }: Omit<VerifiedRequest, "id">): Promise<InboxResponse> {
    const { probe, replay } = marksOf(metadata);
    if (probe && raw.length === 0) return { ...PROBE, mailbox: this.router.covers(envelope?.to ?? "") };
    return this.#take({ raw, envelope, replay });
  }

  async #takeTrusted(message: TrustedMessage): Promise<InboxResponse> {
    const { maxBytes = Number.POSITIVE_INFINITY } = this.options;
    // No later attempt would differ.
    return message.raw.length > maxBytes ? responseToVerdict(reject(tooLarge(maxBytes).message)) : this.#take(message);
  }

  async #take({ raw, envelope, replay }: TrustedMessage): Promise<InboxResponse> {
    const mail = await parseMessage(raw, { envelope, replyDelimiter: this.options.replyDelimiter });
    this.#mail = mail;
    return this.#onlyOnce(replay ? `${mail.id}:${replay}` : mail.id, () => this.#route(mail));
  }

  async #onlyOnce(key: string, route: () => Promise<InboxResponse>): Promise<InboxResponse> {
    const store = await storeFor(this.options, this.context.env);
    if (!store) return route();
    return this.once.run(store, key, {
      route,
      isAbandoned: () => this.#isAbandoned(),
      despiteFailure: (step) => this.#reportingFailure(step),
    });
  }

  /** Few hosts tell of a closed connection, and none does behind every proxy, so the Worker says how long it waits. */
  #isAbandoned(): boolean {
    const { headers, signal } = this.context.request;
    const ms = (name: string): number => 1000 * Number(headers.get(name) ?? Number.NaN);
    // The deadline also counts a cold start or a queue on the way here. The time-out holds if this clock is behind.
    return signal.aborted || Date.now() >= ms(HEADER.deadline) || Date.now() >= this.#startedAt + ms(HEADER.timeout);
  }

  async #route(mail: Mail): Promise<InboxResponse> {
    try {
      const verdict = await this.router.route(mail, this.context);
      return verdict ? responseToVerdict(verdict) : ACCEPTED;
    } catch (error) {
      await this.#report(error);
      // The mail is good, and must not bounce for a fault in Postern's own set-up, such as an unset reply secret.
      const isSetUp = error instanceof PosternError && error.status === 503 && SET_UP_ERRORS.includes(error.code);
      return isSetUp ? responseToRefusal(error) : MAILBOX_FAILED;
    }
  }

  async #handleEvent(event: DeliveryEvent): Promise<InboxResponse> {
    const { eventHandlers } = this.router;
    // The event waits in its queue for the release that has a handler.
    if (eventHandlers.length === 0)
      return deferred("The inbox takes no delivery events. Call inbox.onDeliveryEvent().");
    try {
      for (const handler of eventHandlers) await handler(event, this.context);
      return ACCEPTED;
    } catch (error) {
      await this.#report(error);
      return { ...MAILBOX_FAILED, text: "The handler of delivery events failed." };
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
