// Cloudflare's sending API, for local mode and the test kit. It hands each message over instead of delivering it.
import * as v from "valibot";
import { type Bytes, concat, formatSize, MiB, utf8 } from "../lib/bytes.js";
import { oneLine, truncate } from "../lib/text.js";
import { bareAddress } from "../mail/address.js";
import { headerFields } from "../mail/headers/block.js";
import { summaryOf } from "../mail/summary.js";
import { sendRawRequest, sendRequest } from "../send/api-request.js";
import { compose, newMessageId } from "../send/compose.js";
import { distinct } from "../send/message.js";
import type { SentMessage } from "./outbox.js";

const MAX_SENT_BYTES = 5 * MiB;

/** Cloudflare's status and code for each refusal. The words are ours, and say more than its own. */
const REFUSALS = {
  notFound: [404, 10000],
  schema: [400, 10001],
  tooBig: [400, 10200],
  invalid: [400, 10202],
} as const;

function refusal(kind: keyof typeof REFUSALS, words: string): Response {
  const [status, code] = REFUSALS[kind];
  const errors = [{ code, message: truncate(oneLine(words), 300) }];
  return Response.json({ success: false, errors, messages: [], result: null }, { status });
}

export const tooBig = (): Response =>
  refusal("tooBig", `A message may have ${formatSize(MAX_SENT_BYTES)}, with its attachments encoded`);

/** Answers a request as Cloudflare would, whatever its account and token. */
export async function sendingApi(
  request: Request,
  keep: (message: SentMessage) => Promise<unknown>,
): Promise<Response> {
  const [, method] = /\/accounts\/[^/]+\/email\/sending\/(send|send_raw)$/.exec(new URL(request.url).pathname) ?? [];
  if (!method || request.method !== "POST") {
    return refusal("notFound", "The outbox has only POST /accounts/ID/email/sending/send and send_raw");
  }
  const parsed = v.safeParse(method === "send" ? composed : asGiven, await request.json().catch(() => undefined));
  if (!parsed.success) {
    const [issue] = parsed.issues;
    const words = `${v.getDotPath(issue) ?? "The request"}: ${issue.message}`;
    return refusal(issue.kind === "schema" ? "schema" : "invalid", words);
  }
  const { from, recipients, raw } = parsed.output;
  if (raw.length > MAX_SENT_BYTES) return tooBig();
  if (!summaryOf(raw).from) return refusal("invalid", "The message has no From header");

  const to = distinct(recipients.map((recipient) => ({ address: bareAddress(recipient) })));
  const messageId = newMessageId(from);
  await keep({ envelope: { from: bareAddress(from), to }, raw: withMessageId(raw, messageId) });
  const result = { delivered: to, queued: [], permanent_bounces: [], suppressed_recipients: [] };
  return Response.json({
    success: true,
    errors: [],
    messages: [],
    result: { message_id: `<${messageId}>`, ...result },
  });
}

const composed = v.pipe(
  sendRequest,
  v.transform(({ bcc, reply_to: replyTo, attachments, ...draft }) => {
    const files = attachments.map(({ type, disposition, content_id, ...file }) => ({
      ...file,
      contentType: type,
      contentId: disposition === "inline" ? content_id : undefined,
    }));
    const raw = compose({ ...draft, replyTo, attachments: files });
    return { from: draft.from, recipients: [...draft.to, ...draft.cc, ...bcc], raw };
  }),
);

const asGiven = v.pipe(
  sendRawRequest,
  v.transform(({ mime_message, ...envelope }) => ({ ...envelope, raw: utf8(mime_message) })),
);

/** The message with this Message-ID in place of any that it had. */
export function withMessageId(raw: Uint8Array, id: string): Bytes {
  const fields = [...headerFields(raw)];
  // Text with no header needs the blank line that ends one.
  const parts: Uint8Array[] = [utf8(`Message-ID: <${id}>\r\n${fields.length > 0 ? "" : "\r\n"}`)];
  let from = 0;
  for (const { start, end } of fields.filter(({ name }) => name.toLowerCase() === "message-id")) {
    parts.push(raw.subarray(from, start));
    from = end;
  }
  return concat([...parts, raw.subarray(from)]);
}
