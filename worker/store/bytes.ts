// The bytes of stored mail. Nothing else in the Worker calls R2.

import { KiB, MiB } from "../../core/lib/bytes.js";
import { hex } from "../../core/lib/encoding.js";
import { within } from "../../core/lib/time.js";
import { headerFields } from "../../core/mail/headers/block.js";
import type { MessageBuffer } from "../../core/protocol/message-buffer.js";
import { MESSAGE_TYPE } from "../../core/protocol/wire.js";
import { bodyOf, readMessage } from "../delivery/streams.js";
import type { Env } from "../env.js";
import { requireBinding } from "../settings.js";
import { BYTES_PATIENCE_MS } from "./timing.js";

/** A stored message, not yet read. */
export interface StoredMessage {
  size: number;
  body: ReadableStream<Uint8Array>;
}

const patiently = <T>(call: Promise<T>): Promise<T> => within(BYTES_PATIENCE_MS, "R2", call);

/** Every key that is written is new, so that a write which comes late can never land on another's bytes. */
export const keyFor = (id: string, nonce: string): string => `mail/${id}-${nonce}.eml`;

/** Takes bytes and not a stream: R2 needs a stream's length in advance, and a message's `rawSize` can be wrong. */
export async function writeBytes(env: Env, key: string, bytes: Uint8Array, sha256?: string): Promise<void> {
  const options = { httpMetadata: { contentType: MESSAGE_TYPE }, sha256 };
  await patiently(requireBinding(env, "MAIL").put(key, bodyOf([bytes]), options));
}

/** Undefined when R2 cannot say. */
export const hasBytes = (env: Env, key: string): Promise<boolean | undefined> =>
  patiently(requireBinding(env, "MAIL").head(key)).then(Boolean, () => undefined);

export const openBytes = (env: Env, key: string): Promise<StoredMessage | null> => requireBinding(env, "MAIL").get(key);

/** As `openBytes`, with the SHA-256 in hex. A message that was written without its hash is read a second time for it. */
export async function openWithHash(env: Env, key: string): Promise<(StoredMessage & { sha256: string }) | null> {
  const object = await requireBinding(env, "MAIL").get(key);
  const hash = object && (object.checksums.sha256 ?? (await hashOf(await openBytes(env, key))));
  return hash && { size: object.size, body: object.body, sha256: hex(new Uint8Array(hash)) };
}

async function hashOf(message: StoredMessage | null): Promise<ArrayBuffer | null> {
  if (!message) return null;
  const stream = new crypto.DigestStream("SHA-256");
  await message.body.pipeTo(stream);
  return stream.digest;
}

export const readBytes = (env: Env, key: string): Promise<MessageBuffer | null> =>
  patiently(openBytes(env, key).then((message) => message && readMessage(message.body, message.size)));

/** Nearly every header block ends within the first of these, and none is read past the second. */
const HEADER_LENGTHS = [32 * KiB, MiB];

/** A message's header block, without its body. */
export async function readHeader(env: Env, key: string): Promise<Uint8Array | null> {
  let header: Uint8Array | null = null;
  for (const length of HEADER_LENGTHS) {
    const opening = requireBinding(env, "MAIL").get(key, { range: { offset: 0, length } });
    const bytes = await patiently(opening.then(async (object) => object && new Uint8Array(await object.arrayBuffer())));
    if (!bytes) break;
    const end = [...headerFields(bytes)].at(-1)?.end ?? 0;
    header = bytes.subarray(0, end);
    // The fields also end where the range cuts a name in two. Only a line break after them shows that they are whole.
    if (bytes.length < length || bytes.includes(0x0a, end)) break;
  }
  return header;
}

/** A store that has been turned off may keep its bucket under another name, so that its mail still expires. */
const bucketToDeleteFrom = (env: Env): R2Bucket | undefined => env.MAIL ?? env.FORMER_MAIL;

export const canDeleteBytes = (env: Env): boolean => bucketToDeleteFrom(env) !== undefined;

/** The most keys that one call takes. */
export const MOST_DELETED = 1000;

export async function deleteBytes(env: Env, keys: string[]): Promise<void> {
  if (keys.length > 0) await patiently((bucketToDeleteFrom(env) ?? requireBinding(env, "MAIL")).delete(keys));
}
