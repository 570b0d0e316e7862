import { PosternError } from "../../core/lib/errors.js";
import type { Secrets } from "../../core/lib/secrets.js";
import type { Address, Envelope } from "../../core/mail/address.js";
import type { Bounce, Mail, MailKind, ParsedMail } from "../../core/mail/mail.js";
import { memoryStore } from "./duplicates.js";
import { Exchange, type Handled, type TrustedMessage } from "./exchange.js";
import { type Captures, type Conditions, compileMatcher, coverageOf } from "./matchers.js";
import { Once } from "./once.js";
import { type InboxOptions, secretFor } from "./options.js";
import { toResponse } from "./response.js";
import { type Context, type EventHandler, type Handler, type Mailbox, type Middleware, Router } from "./router.js";

type Truthy<Value> = Exclude<Awaited<Value>, false | 0 | "" | null | undefined>;
/** TypeScript compares these loosely, so that one variable can hold any inbox, whether or not it takes v1. */
type Callback<Signature> = Signature & CallableFunction;

/** Mail in a mailbox. It has an envelope unless the inbox takes v1, and `kind === "bounce"` shows that it has a `bounce`. */
export type InboxMail<TakesV1 extends boolean = false> = (TakesV1 extends false ? AddressedMail : ParsedMail) &
  ({ kind: "bounce"; bounce: Bounce } | { kind: Exclude<MailKind, "bounce"> });

/** Mail that is sure of its envelope. The setters are as wide as in `Mail`, so that code written for that still fits. */
export interface AddressedMail extends ParsedMail {
  get envelope(): Envelope;
  set envelope(value: Mail["envelope"]);
  get recipient(): Address;
  set recipient(value: Mail["recipient"]);
}

export interface Inbox<Env = unknown, Given = Mail> {
  /** Adds a mailbox for the mail that a function picks. Its result, if truthy, is passed to the handler. */
  mailbox<Match>(
    matcher: Callback<(mail: Given, context: Context<Env>) => Match>,
    handler: Callback<Handler<Truthy<Match>, Env, Given>>,
  ): Inbox<Env, Given>;
  /** Adds a mailbox. A pattern or a RegExp is matched with the envelope recipient. The first match wins. */
  mailbox<const Matcher extends string | RegExp | Conditions>(
    matcher: Matcher,
    handler: Callback<Handler<Captures<Matcher>, Env, Given>>,
  ): Inbox<Env, Given>;
  /** Takes the mail that no mailbox matches, which is otherwise rejected. */
  fallback(handler: Callback<(mail: Given, context: Context<Env>) => unknown>): Inbox<Env, Given>;
  /** Adds middleware, which runs in the order added and around every mailbox. */
  use(middleware: Callback<Middleware<Env, Given>>): Inbox<Env, Given>;
  /** Adds a handler for what became of sent mail. It needs `events_url` to be this inbox's URL. */
  onDeliveryEvent(handler: Callback<EventHandler<Env>>): Inbox<Env, Given>;
  /** Answers the Worker's request. It needs no `this`, so it can be exported as a route. */
  readonly fetch: (request: Request, env?: Env) => Promise<Response>;
}

/** What the other entry points need. These are functions, so that logging an inbox cannot show its secret. */
export interface Internals<Env> {
  /** False for an inbox that was made only to listen, or to run as a Worker. */
  takesRequests: boolean;
  secret(env: Env): Promise<Secrets>;
  receive(request: Request, env: Env): Promise<Handled>;
  take(message: TrustedMessage, context: Omit<Context<Env>, "request">): Promise<Handled>;
}

/** Registered, since a test runner may load one copy of the library for the app and another for the test. */
const INTERNALS: unique symbol = Symbol.for("postern-mail.inbox");

export function internalsOf<Env>(inbox: Inbox<Env> & { [INTERNALS]?: Internals<Env> }, caller: string): Internals<Env> {
  const internals = inbox?.[INTERNALS];
  if (internals) return internals;
  throw new PosternError("validation", `${caller}() needs an inbox. Pass what createInbox() returned.`);
}

/**
 * Creates an inbox, which verifies the Worker's requests and hands each message to a mailbox.
 *
 * @example
 * const inbox = createInbox({ secret: process.env.CLOUDFLARE_INGRESS_SECRET })
 *   .mailbox("ticket+:id@in.example.com", (mail, { id }) => tickets.comment(id, mail.replyText));
 *
 * export const POST = inbox.fetch;
 */
export function createInbox<Env = unknown>(
  options?: InboxOptions<Env> & { acceptV1?: false | undefined },
): Inbox<Env, InboxMail>;
export function createInbox<Env = unknown>(options: InboxOptions<Env>): Inbox<Env, InboxMail<true>>;
export function createInbox<Env>(given?: InboxOptions<Env>): Inbox<Env> {
  const options = { ...given, duplicates: given?.duplicates ?? memoryStore() };
  const router = new Router<Env>();
  const once = new Once();
  const internals: Internals<Env> = {
    takesRequests: "secret" in options,
    secret: (env) => secretFor(options, env),
    receive: (request, env) => new Exchange(options, router, once, { request, env }).run(),
    take(message, context) {
      const request = new Request("http://localhost/", { method: "POST" });
      return new Exchange(options, router, once, { ...context, request }).run(message);
    },
  };
  const inbox: Inbox<Env> = {
    mailbox(matcher: string | RegExp | Conditions | Mailbox<Env>["match"], handler: Handler<never, Env>) {
      const match = typeof matcher === "function" ? matcher : compileMatcher(matcher);
      const covers: Mailbox<Env>["covers"] = (to) =>
        typeof matcher === "function" ? "unknown" : coverageOf(matcher, to);
      // The overloads tie each handler to what its own matcher gives.
      router.mailboxes.push({ match, covers, handler: callable(handler, "mailbox") as Handler<unknown, Env> });
      return inbox;
    },
    fallback(handler) {
      router.fallback = callable(handler, "fallback");
      return inbox;
    },
    use(middleware) {
      router.middleware.push(callable(middleware, "use"));
      return inbox;
    },
    onDeliveryEvent(handler) {
      router.eventHandlers.push(callable(handler, "onDeliveryEvent"));
      return inbox;
    },
    fetch: async (request, env) => toResponse(await internals.receive(request, env as Env)),
  };
  return Object.defineProperty(inbox, INTERNALS, { value: internals });
}

/** Found only when mail comes, this mistake would bounce it. */
function callable<Value>(value: Value, method: string): Value {
  if (typeof value === "function") return value;
  throw new PosternError("configuration", `inbox.${method}() needs a function, but was given ${typeof value}.`);
}
