import { oneLine } from "../../../core/lib/text.js";
import { decodeUnlabelled } from "../../../core/mail/charset.js";
import { type Auth, readAuth } from "../../../core/mail/headers/auth.js";
import type { Delivery } from "../delivery.js";
import { type VendorFile, vendorFiles } from "./body/files.js";
import { type Fields, type NamedFile, postForm } from "./body/form.js";
import { asUtf8Message } from "./body/utf8-message.js";
import { type Format, loginOf, replayHeader } from "./format.js";
import { VendorHeaders } from "./reading/headers.js";
import { PARSING_FACTOR, parseDelivery } from "./reading/parsing.js";

/** SendGrid's Inbound Parse. */
export const sendgrid: Format = {
  memoryFactor: PARSING_FACTOR,

  async post(delivery, app, secret) {
    const mail = await parseDelivery(delivery, app);
    const { raw, text, html } = mail;
    const headers = new VendorHeaders(raw);
    const files = vendorFiles(mail).map((file, index): NamedFile<VendorFile> => [`attachment${index + 1}`, file]);
    const info = files.map(([field, { filename, contentType, charset, contentId }]) => [
      field,
      { filename, name: filename, type: contentType, charset, "content-id": contentId },
    ]);
    const ids = files.flatMap(([field, { contentId }]) => (contentId ? [[contentId, field]] : []));
    const fields = {
      ...commonFields(delivery, headers, { text, html }),
      headers: headers.fields.map(({ start, end }) => decodeUnlabelled(raw.subarray(start, end), headers.charset)),
      attachments: String(files.length),
      "attachment-info": asObject(info),
      "content-ids": asObject(ids),
    };
    return postForm({ Authorization: loginOf(app, secret) }, fields, files);
  },
};

/** With "POST the raw, full MIME message". It has no `headers`, which receivers take as the mark of the other form. */
export const sendgridMime: Format = {
  memoryFactor: 1,

  async post(delivery, app, secret) {
    const raw = delivery.message.bytes;
    const fields = {
      ...commonFields(delivery, new VendorHeaders(raw)),
      email: [replayHeader(delivery), asUtf8Message(raw)],
    };
    return postForm({ Authorization: loginOf(app, secret) }, fields);
  },
};

function commonFields({ envelope }: Delivery, headers: VendorHeaders, bodies: Fields = {}): Fields {
  const auth = readAuth(headers.claimed);
  const texts = {
    from: headers.get("from") ?? "",
    to: headers.get("to") ?? "",
    cc: headers.get("cc"),
    subject: headers.get("subject") ?? "",
    ...bodies,
  };
  return {
    ...texts,
    charsets: asObject(Object.entries(texts).flatMap(([name, text]) => (text === undefined ? [] : [[name, "UTF-8"]]))),
    envelope: JSON.stringify({ to: [oneLine(envelope.to)], from: oneLine(envelope.from) }),
    sender_ip: auth.clientIp,
    SPF: auth.spf === "unknown" ? undefined : auth.spf,
    dkim: dkimOf(auth),
  };
}

/** Only the domains of signatures that passed are known. */
function dkimOf({ dkim, signingDomains }: Auth): string | undefined {
  if (signingDomains.length === 0) return dkim === "none" ? "none" : undefined;
  return `{${signingDomains.map((domain) => `@${domain} : pass`).join(", ")}}`;
}

const asObject = (entries: unknown[][]): string | undefined =>
  entries.length > 0 ? JSON.stringify(Object.fromEntries(entries)) : undefined;
