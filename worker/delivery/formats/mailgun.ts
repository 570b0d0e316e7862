import { hmac, randomHex } from "../../../core/lib/crypto.js";
import { hex } from "../../../core/lib/encoding.js";
import { oneLine } from "../../../core/lib/text.js";
import type { Delivery } from "../delivery.js";
import { type VendorFile, vendorFiles } from "./body/files.js";
import { type Fields, type NamedFile, postPlainestForm } from "./body/form.js";
import { inJson } from "./body/json.js";
import { asUtf8Message } from "./body/utf8-message.js";
import { type Format, replayHeader } from "./format.js";
import { VendorHeaders } from "./reading/headers.js";
import { PARSING_FACTOR, parseDelivery } from "./reading/parsing.js";

const STOP_STATUS = 406;

/** An app would take these for Mailgun's findings. */
const UNLISTED = /^x-(?:envelope-from|mailgun-(?:sflag|sscore|spf|dkim-check-result))$/i;

/** The form's own fields, which no header may stand in for, even at a receiver that ignores case. */
const OWN_FIELD =
  /^(?:recipient|timestamp|token|signature|message-(?:headers|url)|content-id-map|attachments|(?:attachment|body|stripped)-.*)$/i;
/** Receivers read a bracket or a dot in a name as structure. */
const FIELD_NAME = /^[a-z][\w-]{0,99}$/i;
/** Express and Django refuse a form of more than 1,000 fields. */
const MAX_HEADER_FIELDS = 500;
/** These are fields however many headers come before them. */
const ESSENTIAL = /^(?:from|sender|to|cc|reply-to|subject|date|message-id|in-reply-to|references)$/i;

/** What a Mailgun route forwards. */
export const mailgun: Format = {
  memoryFactor: PARSING_FACTOR,
  stopStatus: STOP_STATUS,

  async post(delivery, app, secret) {
    const mail = await parseDelivery(delivery, app);
    const files = vendorFiles(mail).map((file, index): NamedFile<VendorFile> => [`attachment-${index + 1}`, file]);
    const inline = files.flatMap(([field, { contentId }]) => (contentId ? [[`<${contentId}>`, field]] : []));
    const fields = {
      ...(await commonFields(delivery, secret)),
      "body-plain": mail.text,
      "body-html": mail.html,
      "stripped-text": mail.replyText,
      "attachment-count": files.length > 0 ? String(files.length) : undefined,
      "content-id-map": inline.length > 0 ? JSON.stringify(Object.fromEntries(inline)) : undefined,
    };
    return postPlainestForm(fields, files);
  },
};

/** What a route forwards to a URL that ends in `mime`. */
export const mailgunMime: Format = {
  memoryFactor: 1,
  stopStatus: STOP_STATUS,

  async post(delivery, _app, secret) {
    const message = [replayHeader(delivery), asUtf8Message(delivery.message.bytes)];
    return postPlainestForm({ ...(await commonFields(delivery, secret)), "body-mime": message });
  },
};

type Header = [name: string, value: string];

async function commonFields({ envelope, message }: Delivery, secret: string): Promise<Fields> {
  const listed = new VendorHeaders(message.bytes).except(UNLISTED);
  const headers = [["X-Envelope-From", `<${oneLine(envelope.from)}>`] as Header, ...listed.map(normalised)];
  const repeated = asFields(headers);
  const timestamp = String(Math.floor(Date.now() / 1000));
  // New each time, since an app that refuses a token it has seen would refuse every retry.
  const token = randomHex(25);
  return {
    ...Object.fromEntries(repeated),
    recipient: oneLine(envelope.to),
    sender: oneLine(envelope.from),
    from: repeated.get("From") ?? "",
    subject: repeated.get("Subject") ?? "",
    "message-headers": inJson(headers),
    timestamp,
    token,
    // As with Mailgun, this covers the time and the token, and not the message.
    signature: hex(await hmac(secret, timestamp + token)),
  };
}

/** As in `Message-Id` and `Mime-Version`. */
const normalised = ([name, value]: Header): Header => [
  name.toLowerCase().replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase()),
  value,
];

/** The first value of each header, since some receivers would make a list of several. */
function asFields(headers: readonly Header[]): Map<string, string> {
  const fields = new Map<string, string>();
  for (const [name, value] of headers) {
    const hasRoom = fields.size < MAX_HEADER_FIELDS || ESSENTIAL.test(name);
    if (hasRoom && !fields.has(name) && FIELD_NAME.test(name) && !OWN_FIELD.test(name)) fields.set(name, value);
  }
  return fields;
}
