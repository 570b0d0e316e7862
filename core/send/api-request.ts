// The requests that Cloudflare's sending API takes, and its limits.

import * as v from "valibot";
import { formatSize, KiB, MiB, utf8 } from "../lib/bytes.js";
import { fromBase64 } from "../lib/encoding.js";
import { describeError, PosternError } from "../lib/errors.js";
import { names } from "../lib/text.js";
import { formatAddress } from "../mail/address.js";
import { summaryOf } from "../mail/summary.js";
import { parseAddress } from "./addresses.js";
import { ApiRefusal } from "./api-answer.js";
import { composeChecked } from "./compose.js";
import type { CheckedMail, CheckedRawMail, OutgoingMail } from "./message.js";
import { checkMail, checkRawMail, distinct, LONGEST_SUBJECT, MOST_RECIPIENTS } from "./message.js";
import { LONGEST_HEADER_VALUE } from "./references.js";

const LISTED_HEADERS =
  names(`in-reply-to references precedence auto-submitted content-language keywords comments importance
  priority sensitivity organization require-recipient-valid-since expires reply-by archived-at list-unsubscribe
  list-unsubscribe-post list-id list-archive list-help list-owner list-post list-subscribe`);
const MOST_LISTED_HEADERS = 20;
const MOST_HEADER_BYTES = 16 * KiB;

const isListed = (name: string): boolean => LISTED_HEADERS.has(name.toLowerCase());

const person = v.pipe(
  v.union([v.string(), v.object({ address: v.string(), name: v.optional(v.string()) })]),
  v.check((given) => parseAddress(given) !== undefined, "It is not one email address"),
  v.transform((given) => (typeof given === "string" ? given : formatAddress(given))),
);

const people = v.pipe(
  v.optional(v.unknown(), []),
  v.transform((given) => [given].flat()),
  v.array(person),
);

const attachment = v.pipe(
  v.object({
    filename: v.string(),
    type: v.string(),
    content: v.pipe(v.string(), v.transform(fromBase64), v.instance(Uint8Array, "It is not base64")),
    disposition: v.picklist(["attachment", "inline"]),
    content_id: v.optional(v.string()),
  }),
  v.check((file) => file.disposition === "attachment" || Boolean(file.content_id), "An inline file needs a content_id"),
  v.transform(({ filename, type, content, disposition, content_id }) => ({
    filename,
    content,
    contentType: type,
    contentId: disposition === "inline" ? content_id : undefined,
  })),
);

const headers = v.pipe(
  v.record(
    v.pipe(
      v.string(),
      v.check((name) => isListed(name) || /^x-[\w-]{1,98}$/i.test(name), "This header is not allowed"),
    ),
    v.pipe(
      v.string(),
      v.regex(/^[^\r\n]+$/, "A header's value must be one line"),
      v.maxBytes(LONGEST_HEADER_VALUE, `A header's value may have ${LONGEST_HEADER_VALUE} bytes`),
    ),
  ),
  v.check(
    (all) => Object.keys(all).filter(isListed).length <= MOST_LISTED_HEADERS,
    `Only ${MOST_LISTED_HEADERS} may have a name that does not start with X-`,
  ),
  v.check(
    (all) =>
      utf8(Object.entries(all).reduce((text, [name, value]) => `${text}${name}: ${value}\r\n`, "")).length <=
      MOST_HEADER_BYTES,
    `They may have ${MOST_HEADER_BYTES} bytes in all`,
  ),
);

const isCount = ({ length }: unknown[]): boolean => length > 0 && length <= MOST_RECIPIENTS;
const COUNT = `A message needs from 1 to ${MOST_RECIPIENTS} recipients`;

export const attachmentList = v.optional(v.array(attachment), []);

const sendRequest = v.pipe(
  v.object({
    from: person,
    to: people,
    cc: people,
    bcc: people,
    reply_to: v.optional(person),
    subject: v.pipe(v.string(), v.maxLength(LONGEST_SUBJECT, `It may have ${LONGEST_SUBJECT} characters`)),
    text: v.optional(v.string()),
    html: v.optional(v.string()),
    headers: v.optional(headers),
    attachments: attachmentList,
  }),
  v.check(({ to, cc, bcc }) => isCount([...to, ...cc, ...bcc]), COUNT),
  v.check(({ text, html }) => Boolean(text || html), "A message needs text or html"),
);

const sendRawRequest = v.pipe(
  v.object({ from: person, recipients: v.array(person), mime_message: v.string() }),
  v.check(({ recipients }) => isCount(recipients), COUNT),
);

export const MOST_SENT_BYTES = 5 * MiB;

/** A message that is ready to go. */
export interface Outgoing extends CheckedRawMail {
  /** What `raw` was composed from, unless it was given as MIME. */
  mail?: CheckedMail;
}

export const tooBig = (): ApiRefusal =>
  new ApiRefusal("tooBig", `A message may have ${formatSize(MOST_SENT_BYTES)}, with its attachments encoded`);

/** Throws an `ApiRefusal`, as does each function below. */
export function readRequest<Schema extends v.GenericSchema>(schema: Schema, body: unknown): v.InferOutput<Schema> {
  const { success, output, issues } = v.safeParse(schema, body);
  if (success) return output;
  const [issue] = issues;
  throw new ApiRefusal(
    issue.kind === "schema" ? "schema" : "invalid",
    `${v.getDotPath(issue) ?? "The request"}: ${issue.message}`,
  );
}

export function readSend(body: unknown): Outgoing {
  const { reply_to: replyTo, ...fields } = readRequest(sendRequest, body);
  return outgoingOf({ ...fields, replyTo });
}

export function readSendRaw(body: unknown): Outgoing {
  const { from, recipients, mime_message } = readRequest(sendRawRequest, body);
  const outgoing = unlessInvalid(() => checkRawMail({ from, to: recipients, raw: mime_message }));
  if (outgoing.raw.length > MOST_SENT_BYTES) throw tooBig();
  if (!summaryOf(outgoing.raw).from) throw new ApiRefusal("invalid", "The message has no From header");
  return outgoing;
}

export function outgoingOf(given: OutgoingMail): Outgoing {
  const mail = unlessInvalid(() => checkMail(given));
  readRequest(v.object({ headers }), mail);
  const raw = composeChecked(mail);
  if (raw.length > MOST_SENT_BYTES) throw tooBig();
  return { from: mail.from.address, recipients: distinct([...mail.to, ...mail.cc, ...mail.bcc]), raw, mail };
}

export function unlessInvalid<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof PosternError ? new ApiRefusal("invalid", describeError(error)) : error;
  }
}
