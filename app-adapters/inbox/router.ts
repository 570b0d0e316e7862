import type { DeliveryEvent } from "../../core/admin/sent.js";
import { PosternError } from "../../core/lib/errors.js";
import type { Mail } from "../../core/mail/mail.js";
import { COVERAGES, type Coverage } from "../../core/protocol/probe.js";
import { NEEDS_ENVELOPE } from "./matchers.js";
import { defer, isVerdict, reject, type Verdict } from "./verdict.js";

/** As much of a Worker's `ExecutionContext` as needs no types from Cloudflare. */
export interface WorkerContext {
  waitUntil(work: Promise<unknown>): void;
}

/** `env` is the second argument of `inbox.fetch`: on Workers, the bindings. */
export interface Context<Env = unknown> {
  env: Env;
  /** For mail that came by no request, as with `listen`, this is an empty stand-in. */
  request: Request;
  /** Given by `inbound` of postern-mail/cloudflare. */
  ctx?: WorkerContext;
}

/** Accepts the mail by finishing, unless it returns or throws a verdict. */
export type Handler<Match, Env = unknown, Given = Mail> = (mail: Given, match: Match, context: Context<Env>) => unknown;

/**
 * Runs around the mailboxes. Without a call to `next` the mail is accepted and goes no further. After one, the
 * mailbox's verdict or error stands, unless the middleware gives a verdict of its own.
 */
export type Middleware<Env = unknown, Given = Mail> = (
  mail: Given,
  next: () => Promise<Verdict | undefined>,
  context: Context<Env>,
) => unknown;

/** If it throws, the Worker posts the event again later. */
export type EventHandler<Env = unknown> = (event: DeliveryEvent, context: Context<Env>) => unknown;

export interface Mailbox<Env> {
  /** Anything truthy is a match, and is passed to the handler. */
  match: (mail: Mail, context: Context<Env>) => unknown;
  handler: Handler<unknown, Env>;
  /** Whether it would take an address, as far as that shows without a message. */
  covers: (address: string) => Coverage;
}

/** Takes a mail through the middleware to the first mailbox that matches it. */
export class Router<Env> {
  readonly middleware: Middleware<Env>[] = [];
  readonly mailboxes: Mailbox<Env>[] = [];
  readonly eventHandlers: EventHandler<Env>[] = [];
  fallback: ((mail: Mail, context: Context<Env>) => unknown) | undefined;

  /** Undefined means accepted. */
  async route(mail: Mail, context: Context<Env>, depth = 0): Promise<Verdict | undefined> {
    const middleware = this.middleware[depth];
    if (!middleware) return verdictOf(() => this.#handle(mail, context));

    let rest: Promise<Verdict | undefined> | undefined;
    const next = (): Promise<Verdict | undefined> => {
      rest ??= this.route(mail, context, depth + 1);
      // It is awaited below, but may fail before then if the middleware does not wait for it.
      rest.catch(() => {});
      return rest;
    };
    try {
      return (await verdictOf(() => middleware(mail, next, context))) ?? (await rest);
    } finally {
      // The answer must not go out, and free the message for a retry, while the mailbox is still at work.
      await rest?.catch(() => {});
    }
  }

  /** Runs none of the app's code. */
  covers(address: string): Coverage {
    if (this.fallback) return "yes";
    const answers = this.mailboxes.map(({ covers }) => covers(address));
    // Middleware may take mail that no mailbox would.
    if (this.middleware.some((middleware) => middleware !== skipAutomatic)) answers.push("unknown");
    return COVERAGES.find((coverage) => answers.includes(coverage)) ?? "no";
  }

  async #handle(mail: Mail, context: Context<Env>): Promise<unknown> {
    let needsEnvelope = false;
    for (const { match, handler } of this.mailboxes) {
      const matched = await match(mail, context);
      if (isVerdict(matched)) return matched;
      if (matched === NEEDS_ENVELOPE) needsEnvelope = true;
      else if (matched) return handler(mail, matched, context);
    }
    if (this.fallback) return this.fallback(mail, context);
    if (!needsEnvelope) return reject("Unknown address.");
    throw new PosternError("configuration", "A v1 request names no recipient, so no mailbox can match its address.", {
      status: 503,
      hint: 'Deploy a Worker that signs with v2 (remove signature = "v1"), or give the inbox a fallback.',
    });
  }
}

async function verdictOf(work: () => unknown): Promise<Verdict | undefined> {
  try {
    const result = await work();
    // `return reject`, without the call, compiles, and would accept the mail.
    if (result === reject) return reject();
    if (result === defer) return defer();
    return isVerdict(result) ? result : undefined;
  } catch (thrown) {
    if (isVerdict(thrown)) return thrown;
    throw thrown;
  }
}

/**
 * Middleware that accepts auto-replies, bounces and complaints without passing them to a mailbox.
 *
 * @example
 * inbox.use(skipAutomatic);
 */
export const skipAutomatic: Middleware = (mail, next) => (mail.kind === "human" ? next() : undefined);
