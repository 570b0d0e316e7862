import { PosternError } from "../../../core/lib/errors.js";
import type { Mail } from "../../../core/mail/mail.js";
import type { Attachment } from "../../../core/mail/mime/attachment.js";
import { webhookHeaders, webhookKey } from "../../../core/protocol/standard-webhooks.js";
import type { Links } from "../delivery.js";
import { stepsOf } from "./body/body.js";
import { inJson, jsonBase64 } from "./body/json.js";
import { streamHmac } from "./body/stream-hmac.js";
import { eventId, type Format } from "./format.js";
import { PARSING_FACTOR, parseDelivery } from "./reading/parsing.js";

/** Apps depend on these, so a new field of `Mail` joins them only by choice. */
const FIELDS = `id envelope recipient claimedRecipients from to cc replyTo subject date messageId inReplyTo references
  headers text html replyText kind bounce auth problems`.split(/\s+/) as (keyof Mail)[];

/** The parsed `Mail`, signed as Standard Webhooks specifies. */
export const json: Format = {
  memoryFactor: PARSING_FACTOR,
  stopStatus: 410,

  async post(delivery, app, secret) {
    const mail = await parseDelivery(delivery, app);
    const describe = async ({ content, ...file }: Attachment, index: number): Promise<object> => ({
      ...{ filename: file.filename, contentType: file.contentType, contentId: file.contentId, inline: file.inline },
      size: content.length,
      content: app.attachments === "inline" ? jsonBase64(content) : undefined,
      url: app.attachments === "link" ? await linkTo(index, delivery.links) : undefined,
    });
    const body = inJson({
      ...Object.fromEntries(FIELDS.map((name) => [name, mail[name]])),
      attachments: await Promise.all(mail.attachments.map(describe)),
      raw: app.rawMime ? jsonBase64(mail.raw) : undefined,
    });
    const key = webhookKey(secret);
    const signed = await webhookHeaders(await eventId(delivery), (prefix) => streamHmac(key, [prefix, body]));
    return { headers: { "Content-Type": "application/json", ...signed }, body: stepsOf(body) };
  },
};

/** An app that expects links would not look for the files anywhere else, so the mail has to wait. */
function linkTo(index: number, links: Links | undefined): Promise<string> {
  if (!links) throw new PosternError("server", "The message could not be stored, so its attachments have no links.");
  return links.attachment(index);
}
