import { type Bytes, concat } from "../../core/lib/bytes.js";
import { hmac, timingSafeEqual } from "../../core/lib/crypto.js";
import { hex } from "../../core/lib/encoding.js";

/** `"stranger"`: the token is genuine, but is bound to someone else. */
export type TokenCheck = "genuine" | "stranger" | "forged";

/**
 * A proof is a MAC, of the text and the person that the token is bound to, and then a seal over the text and that MAC.
 * The seal grants nothing. It tells a sound token in a stranger's hands from a forged or damaged one.
 */
export interface ProofSize {
  mac: number;
  seal: number;
}

// As JSON, no field can run into the next, and no input is also that of a gem's message id, which has no bracket.
const digest = async (secret: string, fields: string[], bytes: number): Promise<Bytes> =>
  (await hmac(secret, JSON.stringify(fields))).subarray(0, bytes);

export async function prove(secret: string, text: string, person: string, size: ProofSize): Promise<Bytes> {
  const mac = await digest(secret, ["mac", text, person], size.mac);
  return concat([mac, await digest(secret, ["seal", text, hex(mac)], size.seal)]);
}

/** `proof` is in hex. */
export async function checkProof(
  secret: string,
  text: string,
  person: string,
  size: ProofSize,
  proof: string,
): Promise<TokenCheck> {
  if (timingSafeEqual(hex(await prove(secret, text, person, size)), proof)) return "genuine";
  const [mac, seal] = [proof.slice(0, 2 * size.mac), proof.slice(2 * size.mac)];
  const isSealed = size.seal > 0 && timingSafeEqual(hex(await digest(secret, ["seal", text, mac], size.seal)), seal);
  return isSealed ? "stranger" : "forged";
}
