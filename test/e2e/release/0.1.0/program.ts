// What a user of 0.1.0 could have written. It is compiled and never run.
// Objects of a type that only Postern makes, and that will gain fields, are spread from one that it made.
import { createServer } from "node:http";
import {
  type Address,
  type Attachment,
  type Auth,
  type Bounce,
  type Context,
  createInbox,
  type DuplicateStore,
  defer,
  type Envelope,
  type ErrorCode,
  type Handler,
  type Inbox,
  type InboxEvent,
  type InboxOptions,
  type InboxResult,
  type Mail,
  type MailHeaders,
  type MailKind,
  type Metadata,
  type Middleware,
  PosternError,
  parseMail,
  reject,
  skipAutomatic,
  type Verdict,
  type VerifiedRequest,
  verifyRequest,
} from "postern-mail";
import { inbound as forLambda } from "postern-mail/aws-lambda";
import { inbound as forFastify } from "postern-mail/fastify";
import { inbound as forHono } from "postern-mail/hono";
import { inbound as forNode } from "postern-mail/node";
import {
  type Answer,
  type AnswerOptions,
  createForwardingCheck,
  createReplies,
  type ForwardingCheck,
  type NamedAddress,
  type Probe,
  type ProbeResult,
  type Replies,
  type RepliesOptions,
  type Reply,
  type Stamp,
  type StampOptions,
  type TokenOptions,
} from "postern-mail/replies";
import {
  type AddressInput,
  createSender,
  type OutgoingAttachment,
  type OutgoingMail,
  type RawMail,
  SendError,
  type SendEvent,
  type Sender,
  type SenderOptions,
  type SendResult,
} from "postern-mail/send";
import {
  buildBcc,
  buildBounce,
  buildMessage,
  buildOutOfOffice,
  buildReply,
  type Delivery,
  deliver,
  type TestDraft,
  type TestMessage,
} from "postern-mail/testing";
import worker, { Ledger } from "postern-mail/worker";

declare const text: string;
declare const maybe: string | undefined;
declare const flag: boolean;
declare const bytes: Uint8Array<ArrayBuffer>;
declare const request: Request;
/** Holds a value to a type. It refuses `any`, which is what a declaration that has gone missing turns into. */
declare function is<Type>(): <Value extends Type>(value: unknown extends Value ? never : Value) => void;

// Mail

const envelope: Envelope = { from: text, to: text };
const address: Address = { name: text, address: text, local: text, tag: text, domain: text };
const attachment: Attachment = { filename: text, contentType: text, contentId: maybe, inline: flag, content: bytes };
const auth: Auth = {
  spf: text,
  dkim: text,
  dmarc: text,
  signingDomains: [text],
  clientIp: maybe,
  spamScore: undefined,
};
const headers: MailHeaders = {
  get: () => maybe,
  getAll: () => [text],
  has: () => flag,
  [Symbol.iterator]: () => new Map<string, string>().entries(),
};
declare const kind: "human" | "auto-reply" | "bounce" | "complaint";
declare const bounce: Bounce;

const parsed = await parseMail(text);
await parseMail(bytes, { envelope, replyDelimiter: maybe });
await parseMail(bytes.buffer, { envelope: undefined });

const fields = {
  id: text,
  raw: bytes,
  envelope: flag ? envelope : undefined,
  recipient: flag ? address : undefined,
  claimedRecipients: [address],
  from: address,
  to: [address],
  cc: [address],
  replyTo: [address],
  subject: text,
  date: flag ? new Date() : undefined,
  messageId: maybe,
  inReplyTo: maybe,
  references: [text],
  headers,
  text,
  html: maybe,
  replyText: text,
  attachments: [attachment],
  kind,
  bounce: flag ? bounce : undefined,
  auth,
  problems: [text],
};
const mail: Mail = { ...parsed, ...fields };
is<typeof fields>()(parsed);
is<MailKind>()(kind);
is<{ from: string; to: string }>()(envelope);
is<Record<"name" | "address" | "local" | "tag" | "domain", string>>()(address);
is<{ filename: string; contentType: string; contentId: string | undefined; inline: boolean; content: BufferSource }>()(
  attachment,
);
is<{
  spf: string;
  dkim: string;
  dmarc: string;
  signingDomains: string[];
  clientIp: string | undefined;
  spamScore: number | undefined;
}>()(auth);
is<[string | undefined, string[], boolean, [string, string][]]>()([
  headers.get(text),
  headers.getAll(text),
  headers.has(text),
  [...headers],
]);
is<{ address: string; status: string | undefined }[]>()(bounce.recipients);
is<Bounce>()({ ...bounce, recipients: bounce.recipients.map((each) => ({ ...each, address: text, status: maybe })) });
is<boolean>()(mail.auth.dmarc === "bestguesspass");
mail.subject = text;
mail.text = text;
mail.replyText = text;
mail.auth.spf = text;
mail.attachments.push(attachment);

interface TicketMail extends Mail {
  ticket: number;
}
const ticketMail: TicketMail = { ...mail, ticket: 1 };

// The inbox

interface Env {
  SECRET: string;
}

class Store implements DuplicateStore {
  async claim(_key: string, _owner: string, _seconds: number): Promise<"claimed" | "running" | "handled"> {
    return "claimed";
  }
  async complete(_key: string): Promise<void> {}
  async release(_key: string, _owner: string): Promise<void> {}
}

declare const result: "accepted" | "duplicate" | "probe" | "rejected" | "deferred" | "error";
is<InboxResult>()(result);

const options: InboxOptions<Env> = {
  secret: async (env) => [env.SECRET, maybe],
  acceptV1: flag,
  maxBytes: 1,
  replyDelimiter: maybe,
  duplicates: async () => new Store(),
  onError: (_error, context) => is<{ env: Env; request: Request; mail: Mail | undefined }>()(context),
  onEvent(event: InboxEvent, context: Context<Env>) {
    is<{ result: InboxResult; status: number; detail: string; durationMs: number }>()(event);
    is<{ id: string | undefined; recipient: string | undefined; size: number | undefined }>()(event);
    is<Env>()(context.env);
  },
};
const context: Context<Env> = { env: { SECRET: text }, request };
const handler: Handler<{ id: string }, Env> = (mail, { id }, { env }) => [mail.recipient?.tag, id, env.SECRET];
const middleware: Middleware<Env> = async (_mail, next) => is<Verdict | undefined>()(await next());

// A user's own tests call these with any mail.
handler(ticketMail, { id: text }, context);
middleware(parsed, async () => undefined, context);
skipAutomatic(parsed, async () => reject(), context);

const inbox: Inbox<Env> = createInbox(options)
  .use(skipAutomatic)
  .use(middleware)
  .mailbox("ticket+:id@in.example.com", handler)
  .mailbox(text, (_mail, captures) => is<string | undefined>()(captures.id))
  .mailbox(/^(?<team>\w+)@/, (_mail, { team }) => is<string | undefined>()(team))
  .mailbox({ to: ":box@in.example.com", from: /@example\.org$/, subject: text }, (_mail, { box }) => is<string>()(box))
  .mailbox(
    async (mail: Mail, { env }) => mail.subject === env.SECRET && { ticket: 1 },
    (mail: Mail, { ticket }) => is<[number, Mail]>()([ticket, mail]),
  )
  .fallback((mail, { request }) => {
    is<Mail>()(mail);
    is<Request>()(request);
    if (mail.kind === "bounce") is<number | undefined>()(mail.bounce?.recipients.length);
    if (mail.envelope === undefined || !mail.recipient) throw defer(text, { retryAfterSeconds: 1 });
    return flag ? reject(text) : defer();
  });
const plainInbox: Inbox = createInbox({ secret: maybe, duplicates: false });
const inboxes: Inbox[] = [
  createInbox({ secret: [text, maybe] as const, duplicates: new Store() }),
  createInbox({ secret: () => text, acceptV1: true }),
  createInbox({ secret: text, acceptV1: flag }),
];
for (const each of inboxes) each.fallback((mail) => is<Mail>()(mail));
let reassigned = createInbox({ secret: text });
reassigned = createInbox({ secret: text, acceptV1: true });
is<Inbox>()(reassigned);

is<Response>()(await inbox.fetch(request, context.env));
is<(request: Request) => Promise<Response>>()(plainInbox.fetch);
is<Error & { verdict: "reject" | "defer"; reason: string; retryAfterSeconds: number | undefined }>()(reject());

const verified: VerifiedRequest = await verifyRequest(request, { secret: maybe, acceptV1: flag, maxBytes: 1 });
is<{ id: string; raw: typeof bytes; envelope: Envelope | undefined; metadata: Metadata | undefined }>()(verified);
const metadata: Metadata = { source: text, data: { [text]: 1 } };
is<{ source: string; data: Record<string, unknown> }>()(metadata);

declare const sendCode: "configuration" | "authentication" | "validation" | "rate_limit" | "server" | "network";
declare const inboxCode:
  | "missing_secret"
  | "bad_signature"
  | "stale_timestamp"
  | "too_large"
  | "body_consumed"
  | "body_unreadable"
  | "link_failed"
  | "refused";
const error = new PosternError(flag ? sendCode : inboxCode, text, { hint: text, status: 500, cause: 1 });
is<Error & { name: "PosternError"; code: ErrorCode; hint: string | undefined; status: number | undefined }>()(error);

// Hosts

createServer(forNode(plainInbox));
is<Response>()(await forHono(inbox)({ req: { raw: request }, env: context.env }));
is<(fastify: object) => Promise<void>>()(forFastify(plainInbox));
is<{
  statusCode: number;
  headers?: Record<string, string>;
  multiValueHeaders?: Record<string, string[]>;
  body: string;
  isBase64Encoded: boolean;
}>()(
  await forLambda(plainInbox)({
    headers: { a: maybe },
    multiValueHeaders: null,
    rawPath: maybe,
    path: maybe,
    body: null,
    isBase64Encoded: flag,
  }),
);
export const deployed = { email: worker.email, fetch: worker.fetch, Ledger };

// Sending

const named: NamedAddress = { name: text, address: text };
const people: readonly AddressInput[] = [text, named, address, { address: text }];
const file: OutgoingAttachment = {
  filename: text,
  content: flag ? bytes.buffer : text,
  contentType: maybe,
  contentId: maybe,
  inline: flag,
};
const outgoing: OutgoingMail = {
  from: named,
  to: people,
  cc: text,
  bcc: named,
  replyTo: text,
  subject: text,
  text: maybe,
  html: maybe,
  attachments: [file, attachment],
  inReplyTo: maybe,
  references: flag ? text : [text],
  messageId: maybe,
  headers: { [text]: text },
};
const rawMail: RawMail = { from: text, to: people, raw: flag ? bytes : text };
const sent: SendResult = { messageId: maybe, delivered: [text], queued: [text], bounced: [text], suppressed: [text] };
const fakeSender: Sender = { send: async () => sent, sendRaw: async () => sent };

const senderOptions: SenderOptions = {
  accountId: maybe,
  apiToken: maybe,
  baseUrl: maybe,
  timeoutSeconds: 1,
  retries: 1,
  maxWaitSeconds: 1,
  resendIfUnsure: flag,
  onEvent(event: SendEvent) {
    is<{ attempt: number; durationMs: number }>()(event);
    if (event.type === "sent") is<SendResult>()(event.result);
    if (event.type === "retrying") is<{ error: SendError; waitMs: number }>()(event);
    if (event.type === "failed") is<SendError>()(event.error);
  },
};
const sender: Sender = flag
  ? createSender(senderOptions)
  : createSender({ binding: { send: async (_: object) => ({}) } });
is<Record<"delivered" | "queued" | "bounced" | "suppressed", string[]> & { messageId: string | undefined }>()(
  await sender.send(outgoing),
);
is<SendResult>()(await (flag ? sender : fakeSender).sendRaw(rawMail));
is<
  PosternError & {
    maybeSent: boolean;
    cloudflareCode: number | string | undefined;
    retryAfterSeconds: number | undefined;
  }
>()(new SendError(sendCode, text, { maybeSent: flag, cloudflareCode: 1, retryAfterSeconds: 1, hint: text }));

// Replies

const repliesOptions: RepliesOptions = {
  secret: [text, maybe],
  domain: text,
  prefix: maybe,
  maxAgeDays: flag ? 30 : false,
};
const replies: Replies<{ id: number }> = createReplies(repliesOptions);
const bound: TokenOptions = { boundTo: flag ? text : named };
const stampOptions: StampOptions = { ...bound, address: flag, messageId: flag };
const stamped = await replies.stamp(outgoing, { id: 1 }, stampOptions);
is<Stamp & OutgoingMail>()(stamped);
is<{ replyTo?: string; messageId?: string; references: string[] }>()(stamped);
is<string>()(await replies.address({ id: 1 }, bound));
is<string>()(await replies.messageId({ id: 1 }));

const reply: Reply<{ id: number }> = await replies.read(mail);
if (reply.status === "valid") is<number>()(reply.payload.id);
if (reply.status === "expired" || reply.status === "invalid" || reply.status === "none") is<undefined>()(reply.payload);
inbox.mailbox(replies.match, (_mail, { payload }) => is<number>()(payload.id));

const answerOptions: AnswerOptions = { from: text, text: maybe, html: maybe, ownAddresses: [text] };
const answer: Answer = replies.answer(mail, { ...answerOptions, all: flag });
is<{
  from: NamedAddress;
  to: [NamedAddress, ...NamedAddress[]];
  cc: NamedAddress[];
  subject: string;
  text?: string;
  html?: string;
}>()(answer);
is<{ inReplyTo?: string; references: string[]; headers: Record<string, string> }>()(answer);
is<Answer | undefined>()(replies.autoAnswer(mail, answerOptions));
await sender.send(answer);

const forwarding: ForwardingCheck = createForwardingCheck({ secret: maybe });
const probe: Probe = await forwarding.probe({ address: text, forwardsTo: text, from: named });
is<{ from: NamedAddress; to: string; subject: string; text: string; headers: Record<string, string> }>()(probe);
await sender.send(probe);
inbox.mailbox(forwarding.match, (_mail, found: ProbeResult) => {
  if (found.status === "verified" || found.status === "expired" || found.status === "rewritten")
    is<string>()(found.address);
  if (found.status === "invalid") is<undefined>()(found.address);
});

// Testing

const draft: TestDraft = {
  from: named,
  to: people,
  cc: text,
  replyTo: named,
  subject: maybe,
  text: maybe,
  html: maybe,
  attachments: [{ filename: text, content: flag ? bytes : text, contentType: maybe, contentId: maybe }],
  messageId: maybe,
  inReplyTo: maybe,
  references: [text],
  date: new Date(),
  headers: { [text]: text },
  envelope: { to: text },
  auth: { spf: text, dkim: text, dmarc: text, signingDomain: text, clientIp: text, spamScore: 1 },
};
const built: TestMessage[] = [
  buildMessage(draft),
  buildBcc(text, draft),
  buildReply(stamped, draft),
  buildOutOfOffice(answer),
  buildBounce(outgoing, { recipient: text, status: text, to: text }),
  { raw: bytes, envelope },
];
is<{ raw: typeof bytes; envelope: Envelope }[]>()(built);
for (const message of [...built, draft, text, bytes, bytes.buffer, { raw: text }]) {
  const delivery: Delivery = await deliver(inbox, message, { env: context.env });
  is<{ result: InboxResult; status: number; detail: string; mail: Mail | undefined; error: unknown }>()(delivery);
}
