// A request that only has the ledger look at its work, for whoever has the ingress secret but not the admin token.

import { utf8 } from "../lib/bytes.js";
import { timingSafeEqual } from "../lib/crypto.js";
import { HEADER, signature, TOLERANCE_SECONDS } from "./wire.js";

export const WAKE_PATH = "/wake";

/** The signed text opens with a bracket, as that of no message does, so neither signature can pass for the other. */
const proofOf = (secret: string, timestamp: string): Promise<string> =>
  signature(secret, utf8(JSON.stringify(["wake", timestamp])));

export async function wakeHeaders(secret: string, now: number): Promise<Record<string, string>> {
  const timestamp = String(Math.floor(now / 1000));
  return { [HEADER.timestamp]: timestamp, [HEADER.signature]: await proofOf(secret, timestamp) };
}

export async function isWakeRequest(headers: Headers, secret: string, now: number): Promise<boolean> {
  const timestamp = headers.get(HEADER.timestamp) ?? "";
  const isFresh = Math.abs(now / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS;
  return isFresh && timingSafeEqual(await proofOf(secret, timestamp), headers.get(HEADER.signature) ?? "");
}
