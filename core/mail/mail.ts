import type { Address, Envelope } from "./address.js";
import type { Auth } from "./headers/auth.js";
import type { MailHeaders } from "./headers/decoded.js";
import type { Attachment } from "./mime/attachment.js";

/** A message, read and ready to use. No string in it holds a NUL. */
export interface Mail {
  /** The delivery id: the same each time this message reaches this recipient. */
  id: string;
  /** Like `id`, but the same for every recipient of one message. Only a `Mail` that was built by hand lacks it. */
  messageKey?: string;
  /** The message exactly as it arrived. */
  raw: Uint8Array<ArrayBuffer>;
  envelope: Envelope | undefined;
  /** Who the message was delivered to, from the envelope. Unlike `to`, this covers Bcc and cannot be made up. */
  recipient: Address | undefined;
  /** Where forwarded mail was first sent. These come from headers, so they are only the sender's claim. */
  claimedRecipients: Address[];

  /** All of its fields are empty when the message names no author. */
  from: Address;
  /** Who a list or a group says wrote, where it replaced `From`. Else `from`. Only a `Mail` built by hand lacks it. */
  author?: Address;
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
  /** The message that a person forwarded, in the body or as an attachment. All of it is the forwarder's claim. */
  forwarded?: Forwarded | undefined;
  attachments: Attachment[];

  kind: MailKind;
  /** Present when `kind` is `"bounce"`. */
  bounce: Bounce | undefined;
  auth: Auth;
  /** What could not be read, in plain words. Empty for a sound message. */
  problems: string[];
}

/** What `parseMail` and a mailbox give: a `Mail` with every field. */
export interface ParsedMail extends Mail {
  messageKey: string;
  author: Address;
}

export interface Forwarded {
  /** Its `address` is empty when the forward gives only a name. */
  from: Address;
  to: Address[];
  subject: string;
  date: Date | undefined;
  text: string;
  /** What the forwarder wrote. Empty when they wrote nothing. */
  note: string;
}

export type MailKind = "human" | "auto-reply" | "bounce" | "complaint";

export interface Bounce {
  recipients: {
    address: string;
    /** The address that was written to, where the report says that an alias led from it to `address`. */
    originalAddress?: string | undefined;
    /** A code such as `5.1.1`. */
    status: string | undefined;
    /** `"delayed"` is only a warning: the server is still trying. Only a `Bounce` that was built by hand lacks it. */
    action?: "failed" | "delayed";
    /** The server's own words, on one line. */
    diagnostic?: string | undefined;
  }[];
  /** The message that bounced, when the report names it. */
  original?: Pick<Mail, "messageId" | "references" | "replyTo" | "subject"> | undefined;
}
