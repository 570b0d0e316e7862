// Signs mail as a sender's server would, seals it as Email Routing would, and stands in for the DNS of both.
import { fieldsOf, readChain } from "../auth/arc.js";
import type { Form } from "../auth/canonical.js";
import type { ResolveTxt } from "../auth/dns.js";
import { dnsError } from "../auth/dns-over-https.js";
import { ALGORITHMS, inputFor, type KeyType } from "../auth/keys.js";
import { SignedMessage } from "../auth/message.js";
import { itemsOf } from "../auth/tags.js";
import { type Bytes, binaryString, concat, utf8 } from "../lib/bytes.js";
import { randomHex } from "../lib/crypto.js";
import { base64 } from "../lib/encoding.js";
import { CLOUDFLARE } from "../mail/headers/auth.js";
import { SERVER_ID } from "../mail/headers/auth-results.js";
import type { HeaderField } from "../mail/headers/block.js";

/** Tags to add or replace, such as `{ d: "example.com" }`. */
type SignatureTags = Record<string, string>;

export interface Signer {
  /** New for each signer, so that no cache holds another's key under it. */
  selector: string;
  /** The public key, as a TXT record. */
  keyRecord: string;
  /** Puts a DKIM signature on top. It is from the author's domain, unless `d` names another. */
  sign(raw: Bytes, tags?: SignatureTags): Promise<Bytes>;
  /** Puts an ARC set on top, for results such as `dmarc=pass header.from=example.com`. `d` names another sealer. */
  seal(raw: Bytes, results: string, tags?: SignatureTags): Promise<Bytes>;
  /** Gives every domain this key, and a DMARC record of its own. */
  resolveTxt: ResolveTxt;
}

const COVERED = "from:to:cc:reply-to:subject:date:message-id:in-reply-to:references:content-type";
const RSA_SIZE = { modulusLength: 2048, publicExponent: Uint8Array.of(1, 0, 1) };

/** The key is made here and never leaves memory. Ed25519 is the default because RSA keys are slow to make. */
export async function createSigner(type: KeyType = "ed25519"): Promise<Signer> {
  const algorithm = ALGORITHMS[type];
  const keys = (await crypto.subtle.generateKey({ ...algorithm, ...RSA_SIZE }, false, [
    "sign",
    "verify",
  ])) as CryptoKeyPair;
  const publicKey = await crypto.subtle.exportKey(type === "rsa" ? "spki" : "raw", keys.publicKey);
  const keyRecord = `v=DKIM1; k=${type}; p=${base64(new Uint8Array(publicKey as ArrayBuffer))}`;
  const selector = `local-${randomHex(4)}`;

  async function field(name: string, tags: SignatureTags, message: SignedMessage, over: HeaderField[], form: Form) {
    const list = Object.entries({ ...tags, a: tags.a ?? `${type}-sha256`, s: tags.s ?? selector });
    const unsigned = `${name}: ${list.map(([tag, value]) => `${tag}=${value};`).join("\r\n\t")} b=`;
    const input = await inputFor(type, message.signedBytes(over, binaryString(utf8(unsigned)), form));
    const value = new Uint8Array(await crypto.subtle.sign(algorithm, keys.privateKey, input));
    return utf8(`${unsigned}${base64(value)}\r\n`);
  }

  async function messageSignature(name: string, given: SignatureTags, message: SignedMessage): Promise<Bytes> {
    const tags = { ...given, c: given.c ?? "relaxed/relaxed", h: given.h ?? COVERED };
    const [headerForm, bodyForm = "simple"] = tags.c.split("/") as [Form, Form?];
    const { hash } = await message.bodyHash(bodyForm);
    return field(name, { ...tags, bh: hash }, message, message.select(itemsOf(tags.h)), headerForm);
  }

  return {
    selector,
    keyRecord,
    async sign(raw, tags) {
      const message = new SignedMessage(raw);
      const signature = await messageSignature(
        "DKIM-Signature",
        { v: "1", d: message.domain ?? "invalid", ...tags },
        message,
      );
      return concat([signature, raw]);
    },
    async seal(raw, results, tags) {
      const message = new SignedMessage(raw);
      const earlier = readChain(message);
      const [i, d] = [String(message.named("arc-seal").length + 1), tags?.d ?? CLOUDFLARE];
      const added = concat([
        await messageSignature("ARC-Message-Signature", { i, d, ...tags }, message),
        utf8(`ARC-Authentication-Results: i=${i}; ${SERVER_ID}; ${results}\r\n`),
      ]);
      const unsealed = concat([added, raw]);
      const whole = new SignedMessage(unsealed);
      const moved = (old: HeaderField) => ({ ...old, start: old.start + added.length, end: old.end + added.length });
      const own = ["arc-authentication-results", "arc-message-signature"].flatMap((name) => whole.named(name)[0] ?? []);
      const cv = !earlier ? "fail" : earlier.length > 0 ? "pass" : "none";
      const over = [...fieldsOf(earlier ?? []).map(moved), ...own];
      return concat([await field("ARC-Seal", { i, d, cv }, whole, over, "relaxed"), unsealed]);
    },
    async resolveTxt(name) {
      if (name.startsWith(`${selector}._domainkey.`)) return [[keyRecord]];
      if (name.startsWith("_dmarc.")) return [["v=DMARC1; p=none; psd=n"]];
      throw dnsError("ENOTFOUND", name);
    },
  };
}
