// What all tokens share, whatever carries them: a secret and a time of issue.
import type { Bytes } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import { listSecrets, type Secrets } from "../../core/lib/secrets.js";
import type { TokenCheck } from "./proof.js";

export interface Claim {
  payload: unknown;
  /** In milliseconds, as `Date.now()`. Tokens keep it to the second. */
  issuedAt: number;
}

/** A token that has been taken apart, and is not yet known to be genuine. */
export interface Token extends Claim {
  check(secret: string, from: string): Promise<TokenCheck>;
}

export async function checkToken(token: Token, secret: Secrets, from: string): Promise<TokenCheck> {
  for (const candidate of requireSecrets(secret)) {
    const check = await token.check(candidate, from);
    if (check !== "forged") return check;
  }
  return "forged";
}

export function requireSecrets(secret: Secrets): [string, ...string[]] {
  const [newest, ...older] = listSecrets(secret);
  if (newest) return [newest, ...older];
  const message = "There is no secret to sign and check tokens with: is CLOUDFLARE_REPLY_SECRET set?";
  const hint = "Pass it as `secret`. `postern init` makes one, and so does `openssl rand -hex 32`.";
  throw new PosternError("missing_secret", message, { status: 503, hint });
}

export const TIME_BYTES = 4;
const EPOCH = Date.UTC(2026, 0, 1);

export function packTime(time: number): Bytes {
  const bytes = new Uint8Array(TIME_BYTES);
  new DataView(bytes.buffer).setUint32(0, Math.max(0, Math.floor((time - EPOCH) / 1000)));
  return bytes;
}

export const unpackTime = (bytes: Uint8Array): number =>
  EPOCH + 1000 * bytes.subarray(0, TIME_BYTES).reduce((seconds, byte) => seconds * 256 + byte, 0);

export const isOlderThan = (seconds: number, { issuedAt }: Claim): boolean =>
  Math.floor((Date.now() - issuedAt) / 1000) > seconds;
