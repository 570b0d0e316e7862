// What can be checked before the body is read.
import { KiB } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import type { Envelope } from "../../core/mail/address.js";
import { decodeField, HEADER, type Metadata, type SignedFields, TOLERANCE_SECONDS } from "../../core/protocol/wire.js";

const LONGEST_FIELD = 16 * KiB;

/** Well-formed and fresh, but not yet known to be genuine. */
interface SignedHeaders {
  signature: string;
  fields: SignedFields;
  envelope: Envelope | undefined;
  metadata: Metadata | undefined;
}

export const badSignature = (message: string, hint?: string): PosternError =>
  new PosternError("bad_signature", message, { status: 401, hint });

export const mismatch = (): PosternError =>
  badSignature("The signature does not match.", "Check that the app and the Worker have the same secret.");

export function readSignedHeaders(headers: Headers, acceptV1: boolean, now: number): SignedHeaders {
  const signature = headers.get(HEADER.signature);
  const timestamp = headers.get(HEADER.timestamp) ?? "";
  if (signature === null)
    throw badSignature("The request is not signed.", "This URL takes mail from a Postern Worker.");
  if (!/^[0-9a-f]{64}$/.test(signature)) throw malformed(HEADER.signature);
  if (!/^\d{1,12}$/.test(timestamp)) throw malformed(HEADER.timestamp);

  const fields = { timestamp, ...versionedFields(headers, acceptV1) };
  const envelope = decode(HEADER.envelope, fields.envelope, isEnvelope);
  const metadata = decode(HEADER.metadata, fields.metadata, isMetadata);

  const age = Math.floor(now / 1000) - Number(timestamp);
  if (Math.abs(age) > TOLERANCE_SECONDS) {
    const offset = `${Math.abs(age)} s ${age > 0 ? "behind" : "ahead of"}`;
    throw new PosternError("stale_timestamp", `The request's timestamp is ${offset} this server's clock.`, {
      status: 408,
      hint: `Check the clock: the two may differ by ${TOLERANCE_SECONDS} s at most.`,
    });
  }
  return { signature, fields, envelope, metadata };
}

function versionedFields(headers: Headers, acceptV1: boolean): Omit<SignedFields, "timestamp"> {
  const envelope = headers.get(HEADER.envelope) ?? "";
  switch (headers.get(HEADER.version) ?? "1") {
    case "1":
      if (acceptV1) return {};
      throw badSignature("The request has a v1 signature.", "Upgrade the Worker, or pass acceptV1: true.");
    case "2":
      if (headers.has(HEADER.metadata)) throw badSignature(`A v2 signature does not cover ${HEADER.metadata}.`);
      return { envelope };
    case "3":
      return { envelope, metadata: headers.get(HEADER.metadata) ?? "" };
    default:
      throw malformed(HEADER.version);
  }
}

const malformed = (header: string): PosternError => badSignature(`The ${header} header is missing or malformed.`);

function decode<T>(header: string, text: string | undefined, is: (value: unknown) => value is T): T | undefined {
  if (text === undefined) return undefined;
  const value = text.length <= LONGEST_FIELD ? decodeField(text) : undefined;
  if (!is(value)) throw malformed(header);
  return value;
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const isPair = (value: unknown): value is Record<string, unknown> => isObject(value) && Object.keys(value).length === 2;

const isPlainText = (value: unknown): boolean => typeof value === "string" && !/\p{Cc}/u.test(value);

const isEnvelope = (value: unknown): value is Envelope =>
  isPair(value) && isPlainText(value.from) && isPlainText(value.to);

const isMetadata = (value: unknown): value is Metadata =>
  isPair(value) && typeof value.source === "string" && isObject(value.data);
