import { sha256Hex, timingSafeEqual } from "../../core/lib/crypto.js";

export const CHALLENGE = { "WWW-Authenticate": "Bearer" };

/** Whether an Authorization header carries this token. A token that is not set opens nothing. */
export async function bears(authorization: string | undefined, token: string | undefined): Promise<boolean> {
  const [, given] = /^Bearer +(.+)$/i.exec(authorization ?? "") ?? [];
  if (!given || !token?.trim()) return false;
  // Digests have one length, so not even the token's length shows in the timing.
  return timingSafeEqual(await sha256Hex(given), await sha256Hex(token.trim()));
}
