// The TOKEN of reply+TOKEN@domain: base32 of a flag byte, the time of issue, the packed payload and the proof.
import { concat } from "../../core/lib/bytes.js";
import { hex } from "../../core/lib/encoding.js";
import { PosternError } from "../../core/lib/errors.js";
import { base32, fromBase32 } from "./base32.js";
import { packPayload, unpackerOf } from "./payload.js";
import { checkProof, type ProofSize, prove } from "./proof.js";
import { type Claim, packTime, TIME_BYTES, type Token, unpackTime } from "./token.js";

const LONGEST_LOCAL_PART = 64;
const HEAD_BYTES = 1 + TIME_BYTES;
const BOUND = 0b100;

// The packing's number has the bits on both sides of BOUND.
const flagsOf = (packing: number): number => (packing & 0b11) | ((packing >> 2) << 3);
const packingOf = (flags: number): number => (flags & 0b11) | ((flags >> 3) << 2);

/** The seal has only 32 bits, so the status "stranger" can be forged, and must grant nothing. */
const proofSize = (isBound: boolean): ProofSize => ({ mac: 10, seal: isBound ? 4 : 0 });

/** The prefix is signed too, so that a token for `unsubscribe+` is no use at `reply+`. */
const signedText = (prefix: string, body: Uint8Array): string => `address:${prefix}:${hex(body)}`;

/** Gives the whole local part. `person` is empty for a token that anyone may use. */
export async function mintLocalPart(secret: string, prefix: string, claim: Claim, person: string): Promise<string> {
  const size = proofSize(person !== "");
  const room = Math.floor(((LONGEST_LOCAL_PART - `${prefix}+`.length) * 5) / 8) - HEAD_BYTES - size.seal - size.mac;
  const { packing, bytes } = packPayload(claim.payload, room);
  if (bytes.length > room) {
    const limit = `${prefix}+… has room for ${room} within the ${LONGEST_LOCAL_PART} characters of a local part`;
    throw new PosternError("validation", `The payload takes ${bytes.length} bytes, and ${limit}.`, {
      hint:
        "Pass one id alone, as a string: a UUID, a ULID, an ObjectId, a cuid or a nanoid. Or use a shorter `prefix`, " +
        "or let the message id carry the payload: stamp(mail, payload, { address: false }).",
    });
  }
  const body = concat([Uint8Array.of(flagsOf(packing) | (person ? BOUND : 0)), packTime(claim.issuedAt), bytes]);
  return `${prefix}+${base32(concat([body, await prove(secret, signedText(prefix, body), person, size)]))}`;
}

export function parseAddressToken(prefix: string, tag: string): Token | undefined {
  const bytes = tag.length < LONGEST_LOCAL_PART ? fromBase32(tag.toLowerCase()) : undefined;
  const flags = bytes?.[0] ?? 0;
  const isBound = (flags & BOUND) !== 0;
  const size = proofSize(isBound);
  const body = bytes?.subarray(0, -(size.seal + size.mac));
  const unpack = unpackerOf(packingOf(flags));
  if (!bytes || !body || body.length < HEAD_BYTES || !unpack) return undefined;
  return {
    payload: unpack(body.subarray(HEAD_BYTES)),
    issuedAt: unpackTime(body.subarray(1)),
    check: (secret, from) =>
      checkProof(secret, signedText(prefix, body), isBound ? from : "", size, hex(bytes.subarray(body.length))),
  };
}
