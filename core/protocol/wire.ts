// The wire format, shared by the Worker that signs and the app that verifies. docs/reference/protocol.md specifies it.
import { concat, KiB, utf8 } from "../lib/bytes.js";
import { hmac } from "../lib/crypto.js";
import { base64url, fromBase64url, hex } from "../lib/encoding.js";
import type { Envelope } from "../mail/address.js";
import type { MessageBuffer } from "./message-buffer.js";

export const HEADER = {
  timestamp: "X-CF-Email-Timestamp",
  signature: "X-CF-Email-Signature",
  version: "X-CF-Email-Signature-Version",
  envelope: "X-CF-Email-Envelope",
  metadata: "X-CF-Email-Metadata",
  /** How many seconds the Worker waits for the response, and until what Unix time. Both are advice, and unsigned. */
  timeout: "X-Postern-Timeout",
  deadline: "X-Postern-Deadline",
  verdict: "X-Postern-Verdict",
  /** Beside the verdict `defer`: a mailbox is still at work on an earlier copy. */
  running: "X-Postern-Running",
  /** Beside the verdict `probe`: whether a mailbox would take the probe's recipient. */
  mailbox: "X-Postern-Mailbox",
} as const;

export const MESSAGE_TYPE = "message/rfc822";
export const LINK_TYPE = "application/vnd.postern.link+json";
export const TOLERANCE_SECONDS = 300;

/** Signed along with the message in v3. */
export interface Metadata {
  source: string;
  data: Record<string, unknown>;
}

/** What Postern itself puts in `Metadata.data`. */
export type Marks = {
  /** The request only checks the set-up, and has no body. */
  probe?: true;
  /** A nonce that makes a delivered message count as new. */
  replay?: string;
  /** The body is a `Link`. */
  link?: true;
};

/** Where to fetch a message that is too large to post. */
export interface Link {
  url: string;
  size: number;
  sha256: string;
}

/** The signed headers, encoded as on the wire. v1 has only the timestamp, v2 adds the envelope, v3 the metadata. */
export interface SignedFields {
  timestamp: string;
  envelope?: string | undefined;
  metadata?: string | undefined;
}

export interface Claims {
  /** Milliseconds since the epoch. */
  now: number;
  /** Left out for v1. */
  envelope?: Envelope | undefined;
  marks?: Marks | undefined;
}

const encodeField = (value: Envelope | Metadata): string => base64url(utf8(JSON.stringify(value)));

/** Undefined when the header is not canonical base64url of JSON. */
export function decodeField(text: string): unknown {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(fromBase64url(text)));
  } catch {
    return undefined;
  }
}

function signedFields({ now, envelope, marks }: Claims): SignedFields {
  return {
    timestamp: String(Math.floor(now / 1000)),
    envelope: envelope && encodeField({ from: envelope.from, to: envelope.to }),
    metadata: marks && encodeField({ source: "postern", data: marks }),
  };
}

/** What comes before the body in the signed bytes. */
export function signedPrefix({ timestamp, envelope, metadata }: SignedFields): Uint8Array {
  if (!envelope) return utf8(`${timestamp}.`);
  return utf8(metadata ? `v3.${timestamp}.${envelope}.${metadata}.` : `v2.${timestamp}.${envelope}.`);
}

/** `signed` is the prefix and the body together: Web Crypto takes them only in one piece. */
export const signature = async (secret: string, signed: Uint8Array): Promise<string> => hex(await hmac(secret, signed));

/** The signature headers for a body. Plain bytes are copied once, and a `MessageBuffer` not at all. */
export async function sign(
  secret: string,
  body: Uint8Array | MessageBuffer,
  claims: Claims,
): Promise<Record<string, string>> {
  const fields = signedFields(claims);
  const prefix = signedPrefix(fields);
  return {
    [HEADER.timestamp]: fields.timestamp,
    [HEADER.signature]: await signature(
      secret,
      "withPrefix" in body ? body.withPrefix(prefix) : concat([prefix, body]),
    ),
    ...(fields.envelope && { [HEADER.version]: fields.metadata ? "3" : "2", [HEADER.envelope]: fields.envelope }),
    ...(fields.metadata && { [HEADER.metadata]: fields.metadata }),
  };
}

/** The headers that go beside a signature. */
export const postHeaders = (type: string, timeoutMs: number): Record<string, string> => ({
  "Content-Type": type,
  [HEADER.timeout]: String(timeoutMs / 1000),
  [HEADER.deadline]: String((Date.now() + timeoutMs) / 1000),
});

/** The most that is read of an app's response. */
export const ANSWER_BYTES = 4 * KiB;

export const DEFAULT_REJECTION = "The recipient refused this message.";
const LONGEST_REASON = 200;

/** A reason as an SMTP reply can carry it: one line of printable ASCII. */
export function smtpReason(reason: string): string {
  const ascii = reason
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[‘’]/g, "'")
    .replace(/[“”]/g, '"')
    .replace(/\p{Pd}/gu, "-")
    .replace(/[\s\p{Cc}]+/gu, " ")
    .replace(/[^ -~]/gu, "?");
  return ascii.trim().slice(0, LONGEST_REASON).trim() || DEFAULT_REJECTION;
}
