import { timingSafeEqual } from "../../core/lib/crypto.js";
import { PosternError } from "../../core/lib/errors.js";
import { listSecrets, type Secrets } from "../../core/lib/secrets.js";
import type { Envelope } from "../../core/mail/address.js";
import { deliveryId } from "../../core/mail/delivery-id.js";
import { LARGEST_MESSAGE } from "../../core/protocol/message-buffer.js";
import { type Marks, type Metadata, signature, signedPrefix } from "../../core/protocol/wire.js";
import { fetchLink } from "./fetch-link.js";
import { bodyConsumed, readBody } from "./read-body.js";
import { mismatch, readSignedHeaders } from "./signed-headers.js";

export interface VerifyOptions {
  /** The Worker's secret. During a rotation, `[new, old]` or `"new,old"`. */
  secret: Secrets;
  /** Also take the signature of cloudflare-email 0.1, which has no envelope. */
  acceptV1?: boolean | undefined;
  /** The largest message taken. The default, 26 MiB, is above all that Email Routing delivers. */
  maxBytes?: number | undefined;
}

export interface VerifiedRequest {
  /** The delivery id. */
  id: string;
  raw: Uint8Array<ArrayBuffer>;
  /** Undefined under v1. */
  envelope: Envelope | undefined;
  /** Defined under v3. */
  metadata: Metadata | undefined;
}

/** Another signer's metadata is passed on, but means nothing to us. */
export const marksOf = (metadata: Metadata | undefined): Marks => (metadata?.source === "postern" ? metadata.data : {});

/**
 * Checks that a request comes from your Worker, and gives the message in it. Otherwise it throws a `PosternError`
 * whose `status` is the one to answer with.
 *
 * @example
 * const { raw, envelope } = await verifyRequest(request, { secret: process.env.CLOUDFLARE_INGRESS_SECRET });
 */
export async function verifyRequest(request: Request, options: VerifyOptions): Promise<VerifiedRequest> {
  const verified = await authenticate(request, options);
  return { id: await deliveryId(verified.envelope?.to ?? "", verified.raw), ...verified };
}

/** `verifyRequest` without the id, for the inbox, which gets that from `parseMail`. */
export async function authenticate(request: Request, options: VerifyOptions): Promise<Omit<VerifiedRequest, "id">> {
  if (typeof request?.headers?.get !== "function") throw notARequest();
  const secrets = requireSecrets(options?.secret);
  const maxBytes = options.maxBytes ?? LARGEST_MESSAGE;
  if (!(maxBytes >= 0)) {
    throw new PosternError("configuration", "maxBytes must be a number of bytes.", { status: 503 });
  }
  const { envelope, metadata, ...claimed } = readSignedHeaders(request.headers, options.acceptV1 === true, Date.now());
  if (request.bodyUsed || request.body?.locked) throw bodyConsumed();

  const body = await readBody(request, maxBytes);
  const signed = body.withPrefix(signedPrefix(claimed.fields));
  if (!(await isSignedByAny(secrets, signed, claimed.signature))) throw mismatch();
  const raw = marksOf(metadata).link ? await fetchLink(body.bytes, maxBytes) : body.bytes;
  return { raw, envelope, metadata };
}

const notARequest = (): PosternError =>
  new PosternError("configuration", "The inbox was given something other than a Request.", {
    status: 503,
    hint: "Pass the Request itself, such as event.request, or use inbound() from postern-mail/node, /hono, /fastify or /aws-lambda.",
  });

export function requireSecrets(secret: Secrets): string[] {
  const secrets = listSecrets(secret);
  if (secrets.length > 0) return secrets;
  throw new PosternError("missing_secret", "The inbox has no secret.", {
    status: 503,
    hint: "Set CLOUDFLARE_INGRESS_SECRET in the app's environment to the Worker's secret, and pass it as `secret`.",
  });
}

async function isSignedByAny(secrets: string[], signed: Uint8Array, claimed: string): Promise<boolean> {
  // One at a time, since Node copies the message for each.
  for (const secret of secrets) {
    if (timingSafeEqual(await signature(secret, signed), claimed)) return true;
  }
  return false;
}
