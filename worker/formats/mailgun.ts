import { hmac, randomHex } from "../../core/lib/crypto.js";
import { hex } from "../../core/lib/encoding.js";
import { oneLine } from "../../core/lib/text.js";
import { type Fields, type NamedFile, postForm } from "./body/form.js";
import { asUtf8Message } from "./body/utf8-message.js";
import { type Delivery, type Format, replayHeader } from "./format.js";
import { VendorHeaders } from "./reading/headers.js";
import { PARSING_FACTOR, parseDelivery } from "./reading/parsing.js";

const STOP_STATUS = 406;

/** Apps read these as fields. Not every header gets one, or a sender could write a `recipient` or a `signature`. */
const REPEATED = [
  "From",
  "Sender",
  "To",
  "Cc",
  "Reply-To",
  "Subject",
  "Date",
  "Message-Id",
  "In-Reply-To",
  "References",
];

/** An app would take these for Mailgun's findings. */
const UNLISTED = /^x-mailgun-(?:sflag|sscore|spf|dkim-check-result)$/i;

/** What a Mailgun route forwards. */
export const mailgun: Format = {
  memoryFactor: PARSING_FACTOR,
  stopStatus: STOP_STATUS,

  async post(delivery, _app, secret) {
    const mail = await parseDelivery(delivery);
    const headers = new VendorHeaders(mail.raw);
    const files = mail.attachments.map((file, index): NamedFile => [`attachment-${index + 1}`, file]);
    const inline = files.flatMap(([field, { inline, contentId }]) =>
      inline && contentId ? [[`<${contentId}>`, field]] : [],
    );
    const fields = {
      ...(await commonFields(delivery, headers, secret)),
      "message-headers": JSON.stringify(headers.except(UNLISTED)),
      "body-plain": mail.text,
      "body-html": mail.html,
      "stripped-text": mail.replyText,
      "attachment-count": files.length > 0 ? String(files.length) : undefined,
      "content-id-map": inline.length > 0 ? JSON.stringify(Object.fromEntries(inline)) : undefined,
    };
    return postForm({}, fields, files);
  },
};

/** What a route forwards to a URL that ends in `mime`. */
export const mailgunMime: Format = {
  memoryFactor: 1,
  stopStatus: STOP_STATUS,

  async post(delivery, _app, secret) {
    const raw = delivery.message.bytes;
    const fields = await commonFields(delivery, new VendorHeaders(raw), secret);
    return postForm({}, { ...fields, "body-mime": [replayHeader(delivery), asUtf8Message(raw)] });
  },
};

async function commonFields({ envelope }: Delivery, headers: VendorHeaders, secret: string): Promise<Fields> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  // New each time, since an app that refuses a token it has seen would refuse every retry.
  const token = randomHex(25);
  return {
    ...Object.fromEntries(REPEATED.map((name) => [name, headers.get(name)])),
    recipient: oneLine(envelope.to),
    sender: oneLine(envelope.from),
    from: headers.get("from") ?? "",
    subject: headers.get("subject") ?? "",
    timestamp,
    token,
    signature: hex(await hmac(secret, timestamp + token)),
  };
}
