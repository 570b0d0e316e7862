import { totalLength } from "../../../core/lib/bytes.js";
import { sha256Hex } from "../../../core/lib/crypto.js";
import { oneLine } from "../../../core/lib/text.js";
import { type Address, canonicalAddress, toAddress } from "../../../core/mail/address.js";
import { mailDate } from "../../../core/mail/headers/block.js";
import type { Delivery } from "../delivery.js";
import { type Body, stepsOf } from "./body/body.js";
import { type VendorFile, vendorFiles } from "./body/files.js";
import { inJson, jsonBase64, jsonText } from "./body/json.js";
import { asUtf8Message } from "./body/utf8-message.js";
import { eventId, type Format, loginOf, recipientHeader, replayHeader } from "./format.js";
import { addressList, VendorHeaders } from "./reading/headers.js";
import { PARSING_FACTOR, parseDelivery } from "./reading/parsing.js";

/** Those that have a field of their own, and those that an app would take for Postmark's findings. */
const UNLISTED = /^(?:from|to|cc|subject|date|reply-to|return-path|x-spam-(?:status|score|tests))$/i;

/** Receivers fail without an author, and on one that is no address. */
const NO_AUTHOR = "MAILER-DAEMON@invalid";

/** Postmark's inbound webhook. */
export const postmark: Format = {
  memoryFactor: PARSING_FACTOR,
  stopStatus: 403,

  async post(delivery, app, secret) {
    const mail = await parseDelivery(delivery, app);
    const headers = new VendorHeaders(mail.raw);
    const recipient = toAddress(oneLine(delivery.envelope.to));
    const author = isComplete(mail.from) ? mail.from : toAddress(NO_AUTHOR, mail.from.name);
    const named = [...mail.to, ...mail.cc].map(({ address }) => canonicalAddress(address));
    const bcc = named.includes(canonicalAddress(recipient.address)) ? [] : [recipient];
    const listed = [["Return-Path", `<${oneLine(delivery.envelope.from)}>`], ...headers.except(UNLISTED)];

    const body = inJson({
      MessageStream: "inbound",
      MessageID: await uuidOf(delivery),
      From: oneLine(author.address),
      FromName: oneLine(author.name),
      FromFull: inFull([author])[0],
      To: addressList(mail.to),
      ToFull: inFull(mail.to),
      Cc: addressList(mail.cc),
      CcFull: inFull(mail.cc),
      Bcc: addressList(bcc),
      BccFull: inFull(bcc),
      OriginalRecipient: recipient.address,
      MailboxHash: recipient.tag,
      ReplyTo: addressList(mail.replyTo),
      Subject: oneLine(mail.subject),
      Date: headers.get("date") || mailDate(new Date(delivery.receivedAt)),
      TextBody: mail.text,
      HtmlBody: mail.html ?? "",
      StrippedTextReply: mail.replyText,
      Tag: "",
      Headers: listed.map(([Name, Value]) => ({ Name, Value })),
      Attachments: vendorFiles(mail).map(describe),
      // Without this, recent versions of Anymail list no attachments: they take an empty ContentID for an inline file's.
      RawEmail: app.rawMime ? jsonText(rawEmail(delivery)) : undefined,
    });
    const login = loginOf(app, secret);
    return { headers: { "Content-Type": "application/json", Authorization: login }, body: stepsOf(body) };
  },
};

/** A bounce may come from a bare `MAILER-DAEMON`. That is no address, and Anymail fails on it. */
const isComplete = ({ local, domain }: Address): boolean => local !== "" && domain !== "";

const inFull = (addresses: readonly Address[]): object[] =>
  addresses
    .filter(isComplete)
    .map(({ address, name, tag }) => ({ Email: oneLine(address), Name: oneLine(name), MailboxHash: oneLine(tag) }));

function describe({ filename, content, contentType, contentId = "" }: VendorFile): object {
  const length = totalLength(stepsOf(content));
  return {
    Name: filename,
    Content: jsonBase64(content),
    ContentType: contentType,
    ContentLength: length,
    ContentID: contentId,
    // Where `Content` is empty, newer versions of Anymail look for this, and fail without it.
    Data: length === 0 ? "" : undefined,
  };
}

/** Before version 8, Rails does not read `OriginalRecipient`, and could not route a Bcc without the header. */
const rawEmail = (delivery: Delivery): Body => [
  recipientHeader("X-Original-To", delivery),
  replayHeader(delivery),
  asUtf8Message(delivery.message.bytes),
];

/** Apps keep this in a UUID column, and tell duplicates by it. It is marked as version 8, the custom kind. */
async function uuidOf(delivery: Delivery): Promise<string> {
  const digest = await sha256Hex(await eventId(delivery));
  return digest.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
}
