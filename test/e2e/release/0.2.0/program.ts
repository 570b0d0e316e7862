// What a user of 0.2.0 could have written with all that it added. It is compiled and never run.
// Objects of a type that only Postern makes, and that will gain fields, are spread from one that it made.
import {
  type AddressedMail,
  type Attachment,
  type AuthResult,
  allFiles,
  type Bounce,
  type Conditions,
  createInbox,
  type DuplicateStore,
  type Forwarded,
  type Inbox,
  type InboxMail,
  type Mail,
  type ParsedMail,
  type ParseOptions,
  parseMail,
  type VerifyOptions,
  verifyRequest,
} from "postern-mail";
import {
  dnsOverHttps,
  type ResolveTxt,
  requireProvenSender,
  type Verification,
  type VerifySenderOptions,
  verifySender,
} from "postern-mail/auth";
import {
  type Client,
  type Counts,
  createClient,
  createOutboxClient,
  type DeleteResult,
  findCode,
  findLinks,
  type ListenOptions,
  listen,
  type MatchCount,
  type MessageDetail,
  type MessageFilter,
  type MessagePage,
  type MessageRecord,
  type OutboxClient,
  type ReplayResult,
  type WaitOptions,
} from "postern-mail/client";
import { inbound } from "postern-mail/cloudflare";
import { type SafeHtmlOptions, safeHtml } from "postern-mail/html";
import {
  createForwardingCheck,
  createReplies,
  type ForwardingCheckOptions,
  type Inspection,
  type ProbeOptions,
  type Replies,
  type Reply,
} from "postern-mail/replies";
import { createSender, type RetryOptions, type Sender } from "postern-mail/send";
import {
  type BounceOptions,
  buildBounce,
  buildReply,
  createTestSender,
  createTestSigner,
  type DeliverOptions,
  deliver,
  type SentMail,
  type TestMessage,
  type TestSender,
  type TestSigner,
} from "postern-mail/testing";
import { Offload } from "postern-mail/worker";

declare const text: string;
declare const maybe: string | undefined;
declare const flag: boolean;
declare const bytes: Uint8Array<ArrayBuffer>;
declare const request: Request;
declare const signal: AbortSignal;
/** Holds a value to a type. It refuses `any`, which is what a declaration that has gone missing turns into. */
declare function is<Type>(): <Value extends Type>(value: unknown extends Value ? never : Value) => void;

interface Env {
  SECRET: string;
}
const env: Env = { SECRET: text };
type Person = { name: string; address: string };

// Mail

const parseOptions: ParseOptions = { envelope: { from: text, to: text }, replyDelimiter: maybe };
const parsed: ParsedMail = await parseMail(bytes, parseOptions);
is<{ messageKey: string; author: Person; forwarded?: Forwarded | undefined }>()(parsed);
const mail: Mail = { ...parsed, messageKey: text, author: parsed.from, forwarded: undefined };
declare const forwarded: Forwarded;
is<{ from: Person; to: Person[]; subject: string; date: Date | undefined; text: string; note: string }>()(forwarded);
declare const bounce: Bounce;
is<{ action?: "failed" | "delayed"; diagnostic?: string | undefined }[]>()(bounce.recipients);
is<{ messageId: string | undefined; references: string[]; replyTo: Person[]; subject: string } | undefined>()(
  bounce.original,
);
is<AuthResult>()(text);
const [file] = await allFiles({ attachments: mail.attachments });
is<Attachment>()(file);
is<[string | undefined, string | undefined, number | undefined, boolean | undefined]>()([
  file.charset,
  file.contentLocation,
  file.textOffset,
  file.unpacked,
]);

const htmlOptions: SafeHtmlOptions = {
  part: flag ? "all" : "reply",
  remoteImages: flag,
  inlineUrl: (file, index) => (flag ? `${file.filename}${index.toFixed()}` : undefined),
};
is<string[]>()([safeHtml(mail, htmlOptions), safeHtml({ html: text }), safeHtml({ text, replyText: text })]);

// The inbox

const duplicates: DuplicateStore = {
  claim: async () => "claimed",
  async complete() {},
  async release() {},
  async saveRejection(_key: string, _reason: string, _seconds: number) {},
  takeRejection: async (_key: string) => maybe,
};
const conditions: Conditions = { to: text, from: /a/, subject: text };
const inbox: Inbox<Env, InboxMail> = createInbox<Env>({ duplicates })
  .use(requireProvenSender())
  .mailbox(conditions, (mail, _captures, { ctx }) => {
    is<AddressedMail>()(mail);
    is<[string, string, string]>()([mail.envelope.to, mail.recipient.tag, mail.messageKey]);
    if (mail.kind === "bounce") is<Bounce>()(mail.bounce);
    ctx?.waitUntil(Promise.resolve());
  });
is<Inbox<unknown, InboxMail<true>>>()(createInbox({ secret: text, acceptV1: true }));
is<Inbox>()(createInbox());
const verifyOptions: VerifyOptions = { secret: [text, maybe], acceptV1: flag, maxBytes: 1 };
await verifyRequest(request, verifyOptions);

const message = { from: text, to: text, raw: new ReadableStream(), setReject(_reason: string) {} };
is<Promise<void>>()(inbound(inbox)(message, env, { waitUntil() {} }));
export const deployed = { Offload };

// The sender's proof

const resolveTxt: ResolveTxt = flag ? dnsOverHttps(maybe) : async (name: string) => [[name]];
is<string[][]>()(await dnsOverHttps()(text));
const proofOptions: VerifySenderOptions = { resolveTxt, arrivedAt: new Date() };
const verification: Verification = await verifySender(flag ? mail : { raw: bytes }, proofOptions);
is<{
  proof: "dkim" | "seal" | undefined;
  domain: string | undefined;
  dmarc: "pass" | "fail" | "none" | "temperror" | "permerror";
  dkim: { domain: string; selector: string; result: string }[];
  arc: "pass" | "fail" | "none" | "temperror";
  sealer: string | undefined;
  spf: string | undefined;
  signingDomains: string[];
  problems: string[];
}>()(verification);
inbox.use(requireProvenSender({ resolveTxt }));

// Clients

const listenOptions: ListenOptions<Env> = {
  url: maybe,
  token: maybe,
  signal,
  concurrency: 1,
  env,
  onConnect() {},
  onRetry(_error: unknown) {},
};
is<Promise<void>>()(listen(inbox, listenOptions));

declare const status:
  | "receiving"
  | "pending"
  | "delivered"
  | "bounced"
  | "deferred"
  | "parked"
  | "refused"
  | "forwarded"
  | "dropped";
declare const result: "accepted" | "rejected" | "deferred" | "failed";
const client: Client = createClient({ url: maybe, token: maybe });
const search = {
  person: text,
  from: text,
  to: text,
  subject: text,
  messageId: text,
  search: text,
  since: text,
  until: text,
};
const filter: MessageFilter = { ...search, status, result, target: text };
const onProgress = (done: number) => done;

await client.list();
const page = await client.list({ ...filter, limit: 1, cursor: text }, onProgress);
is<MessagePage & { messages: MessageRecord[]; cursor: string | null }>()(page);
is<[string | undefined, true | undefined]>()([page.asOf, page.incomplete]);
const [record] = page.messages;
is<{
  id: string;
  status: string;
  receivedAt: string;
  envelope: { from: string; to: string };
  from: string;
  subject: string;
  messageId: string | null;
  size: number;
  target: string;
  attemptCount: number;
  nextAttemptAt: string | null;
  reason: string | null;
  stored: boolean;
}>()(record);
is<(string | null | undefined)[]>()([record.fromName, record.answer, record.copyError]);
is<MessageRecord>()({ ...record, status });
await client.list({ status: record.status });

const detail = await client.show(text);
is<MessageDetail & MessageRecord>()(detail);
is<[Verification | undefined, string | undefined]>()([detail.verification, detail.asOf]);
is<
  {
    at: string;
    trigger: "smtp" | "retry" | "replay";
    result: typeof result;
    fault: string | null;
    status: number | null;
    durationMs: number;
    answer: string;
  }[]
>()(detail.attempts);
is<MatchCount & { count: number; cursor: string | null }>()(await client.count(filter));
is<typeof bytes>()(await client.raw(text));

type Remarks = { id: string; reason: string }[];
await client.replay({ status: flag ? "parked" : "pending" });
const replayed = await client.replay({ ids: [text], asOf: text }, onProgress);
is<ReplayResult & { replayed: number; skipped: Remarks; cursor: string | null }>()(replayed);
is<Remarks | undefined>()(replayed.warnings);
is<DeleteResult & { deleted: number; skipped: Remarks; warnings: Remarks }>()(
  await client.deleteAll([text], onProgress),
);
is<Promise<void>>()(client.delete(text));
is<boolean>()(await client.retryNow(text));

const counts: Counts = await client.counts();
is<{
  statuses: Record<typeof status, number>;
  oldestPendingAt: string | null;
  hours: { start: string; statuses: Partial<Record<typeof status, number>> }[];
  down: { target: string; since: string }[];
}>()(counts);
is<[number | undefined, string | null | undefined, string | undefined, boolean | undefined]>()([
  counts.listeners?.[text],
  counts.down[0].url,
  counts.down[0].lastAttempt?.answer,
  counts.down[0].hasPending,
]);

const waitOptions: WaitOptions = {
  to: maybe,
  subject: flag ? text : /a/,
  since: flag ? new Date() : 1,
  timeoutMs: 1,
  signal,
};
is<Mail[]>()([await client.waitFor(waitOptions), await client.waitFor({ since: text }), await client.waitFor()]);
is<string | undefined>()(findCode({ subject: text, text }));
is<string[][]>()([findLinks(mail), findLinks(mail, /a/), findLinks({ text, html: maybe }, text)]);

const outbox: OutboxClient = createOutboxClient({ url: maybe });
is<{
  cursor: string | null;
  messages: {
    id: string;
    sentAt: string;
    via: "api" | "smtp";
    envelope: { from: string; to: string[] };
    from: string;
    subject: string;
    messageId: string;
    references: string[];
    size: number;
  }[];
}>()(await outbox.list({ ...search, limit: 1, cursor: text }));
is<typeof bytes>()(await outbox.raw(text));
is<Mail>()(await outbox.waitFor(waitOptions));

// Replies

const replies: Replies<number, Env> = createReplies<number, Env>({
  secret: async ({ SECRET }) => SECRET,
  domain: text,
  participants: async (id, { SECRET }) => (flag ? [id.toFixed(), { address: SECRET }] : undefined),
  findThread: (messageIds, { SECRET }) => (flag ? messageIds.indexOf(SECRET) : null),
});
await replies.stamp({ to: text }, 1, { env, boundTo: text });
is<string[]>()([await replies.address(1, { env }), await replies.messageId(1, { env })]);
const inspection: Inspection<number> = await replies.inspect(mail, { env });
if (inspection.status === "stranger") is<number>()(inspection.payload);
if (inspection.status === "valid") is<"participants" | "thread" | undefined>()(inspection.via);
is<Reply<number>[]>()([await replies.readBounce(mail), await replies.read(mail, { env })]);
inbox.mailbox(replies.match, (_mail, { payload }) => is<number>()(payload));
replies.answer(mail, { from: text, writeTo: flag ? "author" : "forwarded" });

const forwardingOptions: ForwardingCheckOptions = { secret: text };
const probeOptions: ProbeOptions = { address: text, forwardsTo: text, from: text };
await createForwardingCheck(forwardingOptions).probe(probeOptions);

// Sending and testing

const retryOptions: RetryOptions = { timeoutSeconds: 1, retries: 1, maxWaitSeconds: 1, resendIfUnsure: flag };
createSender({ accountId: maybe, apiToken: maybe, baseUrl: maybe, ...retryOptions });

const testSender: TestSender = createTestSender();
is<Sender>()(testSender);
const [sent] = testSender.sent;
is<SentMail & ParsedMail & { bcc: Person[] }>()(sent);
const bounceOptions: BounceOptions = { recipient: text, status: text, to: text };
const signer: TestSigner = createTestSigner();
is<ResolveTxt>()(signer.resolveTxt);
const built: TestMessage[] = [
  buildReply(sent, { text, all: flag }),
  buildBounce(sent, bounceOptions),
  await signer.sign({ text }),
  await signer.sign(bytes),
];
const deliverOptions: DeliverOptions<Env> = { env };
await deliver(inbox, flag ? built[0] : { raw: bytes, auth: { dmarc: text } }, deliverOptions);
