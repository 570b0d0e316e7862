// Writes simple messages: those that the test kit and local mode make up, and the Worker's copy of what it sends.

import { type Bytes, concat, toBytes, utf8 } from "../lib/bytes.js";
import { randomHex } from "../lib/crypto.js";
import { base64, base64Lines } from "../lib/encoding.js";
import { PosternError } from "../lib/errors.js";
import { extendedValue } from "../lib/http.js";
import { oneLine } from "../lib/text.js";
import { bareAddress, displayName, formatAddress, quoted, toAddress } from "../mail/address.js";
import { headerFields, isHeaderName, mailDate } from "../mail/headers/block.js";
import type { CheckedMail } from "./message.js";

export interface DraftAttachment {
  filename: string;
  content: Uint8Array | string;
  contentType?: string | undefined;
  /** Makes it an inline part, which the HTML can show as `cid:…`. */
  contentId?: string | undefined;
}

/** An address is `a@example.com` or `Name <a@example.com>`. Message ids have no angle brackets. */
export interface Draft {
  from: string;
  to?: string | readonly string[] | undefined;
  cc?: string | readonly string[] | undefined;
  replyTo?: string | readonly string[] | undefined;
  subject?: string | undefined;
  text?: string | undefined;
  html?: string | undefined;
  attachments?: readonly DraftAttachment[] | undefined;
  messageId?: string | undefined;
  inReplyTo?: string | undefined;
  references?: readonly string[] | undefined;
  date?: Date | undefined;
  /** Added to the others, or in place of one with the same name. */
  headers?: Readonly<Record<string, string>> | undefined;
}

type Field = [name: string, value: string | undefined];

interface Part {
  fields: Field[];
  body: string;
}

const CRLF = "\r\n";
const isPlain = (text: string): boolean => /^[ -~]{0,900}$/.test(text);
/** Text that looks like an encoded word would be decoded, unless it is encoded itself. */
const isPlainWords = (text: string): boolean => isPlain(text) && !text.includes("=?");

export const newMessageId = (from: string): string =>
  `${randomHex(12)}@${toAddress(bareAddress(from)).domain || "localhost"}`;

export function compose(draft: Draft): Bytes {
  const { fields, body } = bodyOf(draft);
  const extra = Object.entries(draft.headers ?? {}).map(customField);
  const own: Field[] = [
    ["From", addressList(draft.from)],
    ["To", addressList(draft.to)],
    ["Cc", addressList(draft.cc)],
    ["Reply-To", addressList(draft.replyTo)],
    ["Subject", draft.subject && headerText(draft.subject)],
    ["Date", mailDate(draft.date ?? new Date())],
    ["Message-ID", idList([draft.messageId ?? newMessageId(draft.from)])],
    ["In-Reply-To", draft.inReplyTo && idList([draft.inReplyTo])],
    ["References", idList(draft.references ?? [])],
    ["MIME-Version", "1.0"],
    ...fields,
  ];
  const kept = own.filter(([name]) => !extra.some(([other]) => other.toLowerCase() === name.toLowerCase()));
  return utf8(write({ fields: [...extra, ...kept], body }));
}

const write = ({ fields, body }: Part): string =>
  fields.map(([name, value]) => (value ? `${name}: ${value}${CRLF}` : "")).join("") + CRLF + body;

function customField([name, value]: [string, string]): Field {
  if (!isHeaderName(name)) throw new PosternError("validation", `"${oneLine(name)}" is not a header name.`);
  // Ids are never encoded, however many there are.
  const isIds = /^(?:references|in-reply-to)$/i.test(name) && /^[ -~]*$/.test(value);
  return [name, isIds ? value.replaceAll("> <", `>${CRLF} <`) : headerText(value)];
}

function headerText(text: string): string {
  const line = oneLine(text);
  if (isPlainWords(line)) return line;
  // Eleven characters take at most 44 bytes, which keeps an encoded word within its 75.
  return (line.match(/.{1,11}/gu) ?? []).map((run) => `=?UTF-8?B?${base64(utf8(run))}?=`).join(`${CRLF} `);
}

const idList = (ids: readonly string[]): string => ids.map((id) => `<${bareAddress(oneLine(id))}>`).join(`${CRLF} `);

function addressList(addresses: string | readonly string[] = []): string {
  const format = (entry: string): string => {
    const [name, address] = [displayName(entry), bareAddress(entry)];
    return isPlainWords(name) ? formatAddress({ name, address }) : `${headerText(name)} <${address}>`;
  };
  return [addresses].flat().map(oneLine).map(format).join(`,${CRLF} `);
}

function bodyOf({ text, html, attachments = [] }: Draft): Part {
  // An inline part belongs with the HTML that shows it. Without HTML it is listed with the other files.
  const related = html === undefined ? [] : attachments.filter((file) => file.contentId);
  const others = attachments.filter((file) => !related.includes(file));
  const versions: Part[] = [];
  if (text !== undefined || html === undefined) versions.push(textPart("plain", text ?? ""));
  if (html !== undefined) versions.push(multipart("related", [textPart("html", html), ...related.map(filePart)]));
  return multipart("mixed", [multipart("alternative", versions), ...others.map(filePart)]);
}

function multipart(subtype: string, parts: Part[]): Part {
  if (parts[0] && parts.length === 1) return parts[0];
  const boundary = `=_${randomHex(12)}`;
  return {
    fields: [["Content-Type", `multipart/${subtype}; boundary="${boundary}"`]],
    body: `${parts.map((part) => `--${boundary}${CRLF}${write(part)}${CRLF}`).join("")}--${boundary}--${CRLF}`,
  };
}

function textPart(subtype: string, text: string): Part {
  const type: Field = ["Content-Type", `text/${subtype}; charset=utf-8`];
  const lines = text.split(/\r\n|\r|\n/);
  const body = lines.join(CRLF);
  return lines.every(isPlain) ? { fields: [type], body } : encodedPart([type], body);
}

function filePart({ filename, content, contentType = "application/octet-stream", contentId }: DraftAttachment): Part {
  const name = oneLine(filename);
  const parameter = isPlain(name) ? `filename=${quoted(name)}` : `filename*=${extendedValue(name)}`;
  const fields: Field[] = [
    ["Content-Type", oneLine(contentType)],
    ["Content-Disposition", `${contentId ? "inline" : "attachment"}; ${parameter}`],
    ["Content-ID", contentId && idList([contentId])],
  ];
  return encodedPart(fields, content);
}

const encodedPart = (fields: Field[], content: Uint8Array | string): Part => ({
  fields: [...fields, ["Content-Transfer-Encoding", "base64"]],
  body: base64Lines(toBytes(content)),
});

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

/** Blind copies are left out, as they are from the message that goes. */
export function composeChecked({ from, to, cc, replyTo, attachments, bcc: _, ...content }: CheckedMail): Bytes {
  return compose({
    ...content,
    from: formatAddress(from),
    to: to.map(formatAddress),
    cc: cc.map(formatAddress),
    replyTo: replyTo && formatAddress(replyTo),
    attachments: attachments.map(({ type, ...file }) => ({ ...file, contentType: type })),
  });
}
