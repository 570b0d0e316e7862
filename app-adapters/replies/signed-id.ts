// The cloudflare-email gem's msg.B.M@domain. B is base64url of the time of issue and the JSON; M is hex.
import { concat, utf8 } from "../../core/lib/bytes.js";
import { hmac, timingSafeEqual } from "../../core/lib/crypto.js";
import { base64url, fromBase64url, hex } from "../../core/lib/encoding.js";
import { PosternError } from "../../core/lib/errors.js";
import { LONGEST_ID } from "../../core/send/references.js";
import { fromJson, toJson } from "./payload.js";
import { checkProof, type ProofSize, prove } from "./proof.js";
import { type Claim, packTime, TIME_BYTES, type Token, unpackTime } from "./token.js";

const SIGNED_ID = /^msg\.([\w-]+)\.([\da-f]{64})@/;

/** A bound id has the gem's shape but another M, so the gem, which cannot check a binding, refuses it. */
const BOUND: ProofSize = { mac: 16, seal: 16 };

/** `person` is empty for an id that anyone may use. */
export async function mintSignedId(secret: string, domain: string, claim: Claim, person: string): Promise<string> {
  const json = utf8(toJson(claim.payload));
  const room = Math.floor(((LONGEST_ID - `msg..@${domain}`.length - 64) * 3) / 4) - TIME_BYTES;
  if (json.length > room) {
    const limit = `a message id, at ${LONGEST_ID} characters, has room for ${room}`;
    throw new PosternError("validation", `The payload takes ${json.length} bytes as JSON, and ${limit}.`, {
      hint: "Sign a record's id, and keep the rest in your database.",
    });
  }
  const body = base64url(concat([packTime(claim.issuedAt), json]));
  return `msg.${body}.${hex(await (person ? prove(secret, `id:${body}`, person, BOUND) : hmac(secret, body)))}@${domain}`;
}

export function parseSignedId(id: string): Token | undefined {
  const [, body, proof] = (id.length <= LONGEST_ID && SIGNED_ID.exec(id)) || [];
  const bytes = body && fromBase64url(body);
  const payload = bytes ? fromJson(bytes.subarray(TIME_BYTES)) : undefined;
  if (!body || !proof || !bytes || payload === undefined) return undefined;
  return {
    payload,
    issuedAt: unpackTime(bytes),
    async check(secret, from) {
      if (timingSafeEqual(hex(await hmac(secret, body)), proof)) return "genuine";
      return checkProof(secret, `id:${body}`, from, BOUND, proof);
    },
  };
}

/** Goes by shape alone: an id that is damaged, or signed with a retired secret, is no more fit to pass on. */
export function looksSigned(id: string, domain: string): boolean {
  const lower = id.toLowerCase();
  return SIGNED_ID.test(lower) || (lower.startsWith("msg.") && lower.endsWith(`@${domain}`));
}
