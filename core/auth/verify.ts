import type { Bytes } from "../lib/bytes.js";
import { checkChain, readChain } from "./arc.js";
import { type SealedResults, sealedResults } from "./cloudflare.js";
import { checkDkim, dkimSignatures } from "./dkim.js";
import { findRecord, isAligned } from "./dmarc.js";
import { limitedLookUp, type ResolveTxt } from "./dns.js";
import { asFailure, type FailedResult, Failure } from "./failure.js";
import { SignedMessage } from "./message.js";
import type { Checking, Signature } from "./signature.js";

/** What was checked, and what that proves. The results are RFC 8601's words. */
export interface Verification {
  /** How `domain` was proven: by its own aligned signature, or by Cloudflare's seal. Undefined if it was not. */
  proof: "dkim" | "seal" | undefined;
  /** The domain in From. Undefined unless there is exactly one. Without a `proof` it is only a claim. */
  domain: string | undefined;
  /** `"temperror"` means that DNS failed, and that another try may find a proof. */
  dmarc: "pass" | "fail" | "none" | "temperror" | "permerror";
  /** One for each signature, whoever made it. */
  dkim: { domain: string; selector: string; result: "pass" | FailedResult }[];
  arc: "pass" | "fail" | "none" | "temperror";
  /** Who made the newest seal of a chain that passed. */
  sealer: string | undefined;
  /** Cloudflare's SPF result, if its seal holds. */
  spf: string | undefined;
  /** The domains whose signatures passed, here or under Cloudflare's seal. */
  signingDomains: string[];
  /** Why each check that failed did so, in plain words. */
  problems: string[];
}

interface VerifyMessageOptions {
  resolveTxt: ResolveTxt;
  /** Expiry is judged at this time. */
  arrivedAt: Date;
}

/** Checks the signatures on a raw message, without parsing MIME. No message and no DNS answer makes it throw. */
export async function verifyMessage(
  raw: Bytes,
  { resolveTxt, arrivedAt }: VerifyMessageOptions,
): Promise<Verification> {
  const message = new SignedMessage(raw);
  const checking = { message, lookUp: limitedLookUp(resolveTxt), arrivedAt };
  const chain = readChain(message);
  // All at once, so that a slow server of one signer's does not use up the time for the others.
  const [hasRecord, signatures, chainFailure] = await Promise.all([
    hasDmarcRecord(checking).catch(asFailure),
    Promise.all(dkimSignatures(message).map((signature) => judgeSignature(signature, checking))),
    checkChain(chain, checking).then(() => undefined, asFailure),
  ]);

  const claimed = sealedResults(chain?.at(-1), message);
  const sealed = chainFailure ? undefined : claimed;
  const sealer = chainFailure ? undefined : chain?.at(-1)?.seal.domain;
  const passed = signatures.filter(({ failure }) => !failure).map(({ domain }) => domain);
  const dmarc = judgeAuthor(hasRecord, signatures, claimed, chainFailure);
  return {
    proof: dmarc.proof,
    domain: message.domain,
    dmarc: dmarc.result,
    dkim: signatures.map(({ domain, selector, failure }) => ({ domain, selector, result: failure?.result ?? "pass" })),
    arc: isTemporary(chainFailure) ? "temperror" : chainFailure ? "fail" : sealer ? "pass" : "none",
    sealer,
    spf: sealed?.spf,
    signingDomains: [...new Set([...passed, ...(sealed?.signingDomains ?? [])])],
    problems: [
      ...signatures.flatMap(({ domain, failure }) => explain(`The signature of ${domain || "no domain"}`, failure)),
      ...explain("The ARC chain", chainFailure),
      ...explain("DMARC", dmarc.failure),
    ],
  };
}

interface JudgedSignature extends Signature {
  failure: Failure | undefined;
  aligned: boolean | Failure;
}

const isTemporary = (outcome: unknown): outcome is Failure =>
  outcome instanceof Failure && outcome.result === "temperror";

const explain = (check: string, failure: Failure | undefined): string[] =>
  failure ? [`${check} did not pass: ${failure.message}.`] : [];

async function hasDmarcRecord({ message: { domain }, lookUp }: Checking): Promise<boolean> {
  if (!domain) throw new Failure("permerror", "the header does not plainly name one author");
  return (await findRecord(domain, lookUp)) !== undefined;
}

async function judgeSignature(signature: Signature, checking: Checking): Promise<JudgedSignature> {
  const { message, lookUp } = checking;
  const failure = await checkDkim(signature, checking).then(() => undefined, asFailure);
  if (!message.domain || (failure && !isTemporary(failure))) return { ...signature, failure, aligned: false };
  return { ...signature, failure, aligned: await isAligned(signature.domain, message.domain, lookUp).catch(asFailure) };
}

function judgeAuthor(
  hasRecord: boolean | Failure,
  signatures: readonly JudgedSignature[],
  seal: SealedResults | undefined,
  chainFailure: Failure | undefined,
): { result: Verification["dmarc"]; proof?: Verification["proof"]; failure?: Failure } {
  const isSigned = signatures.some(({ failure, aligned }) => !failure && aligned === true);
  if (isSigned && hasRecord === true) return { result: "pass", proof: "dkim" };
  if (seal?.provesAuthor && !chainFailure) return { result: "pass", proof: "seal" };
  if (isSigned && hasRecord === false) return { result: "none", proof: "dkim" };

  // A DNS fault counts only where it may hide a proof. A stranger's broken zone does not hold the mail up.
  const fault = [
    hasRecord,
    seal?.provesAuthor && chainFailure,
    ...signatures.flatMap(({ failure, aligned }) => (aligned ? [failure, aligned] : [])),
  ].find(isTemporary);
  if (fault) return { result: "temperror", failure: fault };
  if (hasRecord instanceof Failure) return { result: "permerror", failure: hasRecord };
  if (!hasRecord) return { result: "none" };
  return { result: "fail", failure: new Failure("fail", "nothing proves the domain in From") };
}
