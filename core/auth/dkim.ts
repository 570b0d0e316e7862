// DKIM: RFC 6376.
import { isWithin } from "../mail/address.js";
import { Failure } from "./failure.js";
import type { SignedMessage } from "./message.js";
import { type Checking, checkMessageSignature, malformed, readSignature, type Signature } from "./signature.js";
import { dnsName, itemsOf, lastLabels } from "./tags.js";

/** Real mail has up to five. */
const MAX_SIGNATURES = 10;

/** The signatures to check, from the top down. Of too many, those that may be the author's are kept. */
export function dkimSignatures(message: SignedMessage): Signature[] {
  const all = message.named("dkim-signature").map(readSignature);
  const site = lastLabels(message.domain ?? "", 2);
  const distance = ({ domain }: Signature): number => (domain === message.domain ? 0 : isWithin(domain, site) ? 1 : 2);
  const kept = all.toSorted((one, other) => distance(one) - distance(other)).slice(0, MAX_SIGNATURES);
  return all.filter((signature) => kept.includes(signature));
}

/** Throws a `Failure` unless the signature holds. */
export async function checkDkim(signature: Signature, checking: Checking): Promise<void> {
  const { tags, domain, names } = signature;
  const identity = dnsName(/@([^@]*)$/.exec(tags.get("i")?.replace(/\s/g, "") ?? `@${domain}`)?.[1]);
  if (tags.get("v") !== "1" || !itemsOf(tags.get("q") ?? "dns/txt").includes("dns/txt")) throw malformed();
  if (!isWithin(identity, domain)) throw new Failure("permerror", "its i= is outside its domain");
  if (!names.includes("from")) throw new Failure("permerror", "it does not cover From");

  const repeated = checking.message.repeatedBeyond(names);
  if (repeated) throw new Failure("policy", `it does not cover a second ${repeated} header`);
  await checkMessageSignature({ ...signature, isForSubdomain: identity !== domain }, checking);
}
