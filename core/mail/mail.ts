import type { Address, Envelope } from "./address.js";
import type { Auth } from "./headers/auth.js";
import type { MailHeaders } from "./headers/decoded.js";
import type { Attachment } from "./mime/attachment.js";

/** A message, read and ready to use. No string in it holds a NUL. */
export interface Mail {
  /** The delivery id: the same each time this message reaches this recipient. */
  id: string;
  /** The message exactly as it arrived. */
  raw: Uint8Array<ArrayBuffer>;
  envelope: Envelope | undefined;
  /** Who the message was delivered to, from the envelope. Unlike `to`, this covers Bcc and cannot be made up. */
  recipient: Address | undefined;
  /** Where forwarded mail was first sent. These come from headers, so they are only the sender's claim. */
  claimedRecipients: Address[];

  /** All of its fields are empty when the message names no author. */
  from: Address;
  to: Address[];
  cc: Address[];
  replyTo: Address[];
  subject: string;
  date: Date | undefined;
  /** Message ids have no angle brackets. */
  messageId: string | undefined;
  inReplyTo: string | undefined;
  references: string[];
  headers: MailHeaders;

  /** Derived from the HTML when there is no text part. */
  text: string;
  /** As the sender wrote it: not sanitised. */
  html: string | undefined;
  /** What the person newly wrote, without quoted history and signature. */
  replyText: string;
  attachments: Attachment[];

  kind: MailKind;
  /** Present when `kind` is `"bounce"`. */
  bounce: Bounce | undefined;
  auth: Auth;
  /** What could not be read, in plain words. Empty for a sound message. */
  problems: string[];
}

export type MailKind = "human" | "auto-reply" | "bounce" | "complaint";

export interface Bounce {
  /** `status` is a code such as `5.1.1`. */
  recipients: { address: string; status: string | undefined }[];
}
