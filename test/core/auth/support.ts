import { verifyMessage } from "../../../core/auth/verify.js";
import { createSigner } from "../../../core/simulation/signer.js";

export const signer = await createSigner();
export const KEY = `${signer.selector}._domainkey`;
export const DMARC = "v=DMARC1; p=reject";

export const bytes = (text: string) => new Uint8Array(Buffer.from(text, "latin1"));
export const text = (raw: Uint8Array) => Buffer.from(raw).toString("latin1");

export const letter = (from = "Ada <ada@example.com>", body = "Pay 10 to Bob.\r\n") =>
  `From: ${from}\r\nTo: in@app.test\r\nSubject: An invoice\r\n\r\n${body}`;

export const sign = async (message = letter(), tags = {}, by = signer) => text(await by.sign(bytes(message), tags));
export const seal = async (message: string, results: string, tags = {}) =>
  text(await signer.seal(bytes(message), results, tags));

export const fault = (code = "ESERVFAIL") => Object.assign(new Error(code), { code });
export type Zone = Record<string, string | string[] | Error>;

/** Answers from these records, and with the signer's key for any domain. `asked` lists the queries. */
export function resolver(zone: Zone = { "_dmarc.example.com": DMARC }) {
  const asked: string[] = [];
  const resolveTxt = async (name: string) => {
    asked.push(name);
    const found = zone[name] ?? (name.startsWith(KEY) ? signer.keyRecord : fault("ENOTFOUND"));
    if (found instanceof Error) throw found;
    return [found].flat().map((record) => [record]);
  };
  return Object.assign(resolveTxt, { asked });
}

export const verify = (message: string, zone?: Zone, arrivedAt = new Date()) =>
  verifyMessage(bytes(message), { resolveTxt: resolver(zone), arrivedAt });
