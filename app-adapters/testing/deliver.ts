import { eventNotice } from "../../core/admin/event-notice.js";
import { type DeliveryEvent, EVENT_STATUSES } from "../../core/admin/sent.js";
import { type BytesOrText, concat, isBytesOrText, toBytes, utf8 } from "../../core/lib/bytes.js";
import { hmac, randomHex } from "../../core/lib/crypto.js";
import { PosternError } from "../../core/lib/errors.js";
import { listSecrets } from "../../core/lib/secrets.js";
import type { Envelope } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";
import { parseMail } from "../../core/parse-mail.js";
import { webhookHeaders } from "../../core/protocol/standard-webhooks.js";
import { MESSAGE_TYPE, sign } from "../../core/protocol/wire.js";
import { newMessageId } from "../../core/send/compose.js";
import type { Handled } from "../inbox/exchange.js";
import { type Inbox, type Internals, internalsOf } from "../inbox/inbox.js";
import type { InboxResult } from "../inbox/response.js";
import { buildMessage, envelopeOf, routed, type TestDraft, type TestMessage } from "./message.js";

interface RawMessage {
  raw: BytesOrText;
  /** The default is taken from the message's From, To and Cc. */
  envelope?: Partial<Envelope> | undefined;
  /** Puts headers like Cloudflare's on top, with these results. */
  auth?: TestDraft["auth"];
}

export type Deliverable = TestDraft | RawMessage | BytesOrText;

export interface DeliverOptions<Env = unknown> {
  env?: Env;
}

/** What the inbox made of a message. */
export interface DeliveryResult {
  result: InboxResult;
  status: number;
  /** The text of the answer, such as the reason for a rejection. */
  detail: string;
  /** As the mailbox saw it. Undefined if the request was refused before the message was read. */
  mail: Mail | undefined;
  /** What a handler threw, or what else `onError` was told of. */
  error: unknown;
}

/**
 * Hands a message to an inbox in a request signed with the inbox's own secret, so that verification, middleware,
 * duplicates and hooks all run. A raw message is delivered byte for byte, unless it is given `auth`.
 *
 * @example
 * const delivery = await deliver(inbox, { to: "jobs@example.com", text: "Hire me" });
 * expect(delivery).toMatchObject({ result: "rejected", detail: "Please attach a CV." });
 */
export async function deliver<Env>(
  inbox: Inbox<Env>,
  message: Deliverable,
  options: DeliverOptions<Env> = {},
): Promise<DeliveryResult> {
  const internals = internalsOf(inbox, "deliver");
  const env = options.env as Env;
  const given = await toMessage(message);
  const handling = internals.takesRequests ? post(internals, given, env) : internals.take(given, { env });
  const { result, status, text, mail, error } = await handling;
  return { result, status, detail: text, mail, error };
}

/**
 * Hands an inbox a delivery event, signed as the Worker signs one.
 *
 * @example
 * await deliverEvent(inbox, { messageId, recipient: "ada@example.org", status: "bounced" });
 */
export async function deliverEvent<Env>(
  inbox: Inbox<Env>,
  given: Pick<DeliveryEvent, "recipient" | "status"> & Partial<DeliveryEvent>,
  options: DeliverOptions<Env> = {},
): Promise<DeliveryResult> {
  const [internals, env] = [internalsOf(inbox, "deliverEvent"), options.env as Env];
  if (!EVENT_STATUSES.includes(given.status))
    throw new PosternError("validation", `An event's status is one of ${EVENT_STATUSES.join(", ")}.`);
  const secret = await secretOf(internals, env);
  const event = {
    id: undefined,
    reason: null,
    at: new Date().toISOString(),
    ...given,
    messageId: given.messageId ?? newMessageId(given.recipient),
  };
  const body = utf8(JSON.stringify(eventNotice(event)));
  const headers = await webhookHeaders(`event_${randomHex(12)}`, (prefix) => hmac(secret, concat([prefix, body])));
  const { result, status, text, mail, error } = await internals.receive(
    new Request("http://localhost/", { method: "POST", headers, body }),
    env,
  );
  return { result, status, detail: text, mail, error };
}

async function post<Env>(internals: Internals<Env>, { raw, envelope }: TestMessage, env: Env): Promise<Handled> {
  const signed = await sign(await secretOf(internals, env), raw, { now: Date.now(), envelope });
  const headers = { "Content-Type": MESSAGE_TYPE, ...signed };
  return internals.receive(new Request("http://localhost/", { method: "POST", headers, body: raw }), env);
}

async function secretOf<Env>(internals: Internals<Env>, env: Env): Promise<string> {
  const secrets = await internals.secret(env).catch((cause) => {
    if (env !== undefined) throw cause;
    const message = "The inbox's `secret` function failed. If it reads `env`, call deliver(inbox, message, { env }).";
    throw new PosternError("missing_secret", message, { cause });
  });
  const [secret] = listSecrets(secrets);
  if (secret) return secret;
  throw new PosternError(
    "missing_secret",
    "The inbox has no secret. Give it any text, as by running the tests with CLOUDFLARE_INGRESS_SECRET=test.",
  );
}

export async function toMessage(message: Deliverable = {}): Promise<TestMessage> {
  if (isBytesOrText(message)) return toMessage({ raw: message });
  if (!("raw" in message)) return buildMessage(message);

  const raw = toBytes(message.raw);
  const { from, to, cc, auth } = await parseMail(raw);
  const recipients = [...to, ...cc].map(({ address }) => address);
  const envelope = envelopeOf(message.envelope, from.address, recipients[0]);
  // A `Mail` comes with the results that its bytes already hold.
  const isNew = message.auth && JSON.stringify(message.auth) !== JSON.stringify(auth);
  return isNew ? routed(raw, envelope, from.address, message.auth) : { raw, envelope };
}
