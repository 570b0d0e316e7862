// ARC: RFC 8617, 5.2.
import type { HeaderField } from "../mail/headers/block.js";
import { asFailure, Failure } from "./failure.js";
import type { SignedMessage } from "./message.js";
import { type Checking, checkFields, checkMessageSignature, readSignature, type Signature } from "./signature.js";

/** What one server added as the message passed through it. */
export interface ArcSet {
  results: HeaderField;
  signature: Signature;
  seal: Signature;
}

const MAX_SETS = 50;

/** From the oldest set to the newest. Undefined unless each is whole and in its place. */
export function readChain(message: SignedMessage): ArcSet[] | undefined {
  const fields = ["arc-authentication-results", "arc-message-signature", "arc-seal"].map((name) => message.named(name));
  const [allResults = [], ...others] = fields;
  if (allResults.length > MAX_SETS || others.some(({ length }) => length !== allResults.length)) return undefined;
  const [signatures, seals] = others.map((each) => each.map(readSignature));

  const chain: ArcSet[] = [];
  for (let instance = 1; instance <= allResults.length; instance++) {
    const isIt = (text = ""): boolean => /^\d\d?$/.test(text) && Number(text) === instance;
    const results = allResults.find(({ value }) => isIt(/^i\s*=\s*(\d+)\s*;/.exec(value)?.[1]));
    const [signature, seal] = [signatures, seals].map((each) => each?.find(({ tags }) => isIt(tags.get("i"))));
    if (!results || !signature || !seal) return undefined;
    chain.push({ results, signature, seal });
  }
  return chain;
}

/** In the order in which a seal covers them. */
export const fieldsOf = (chain: readonly ArcSet[]): HeaderField[] =>
  chain.flatMap(({ results, signature, seal }) => [results, signature.field, seal.field]);

/** Throws a `Failure` unless the chain holds. ARC has one word for all that is wrong for good. */
export async function checkChain(chain: readonly ArcSet[] | undefined, checking: Checking): Promise<void> {
  if (!chain?.every(isWellFormed)) throw new Failure("fail", "it is malformed, or was already broken");
  try {
    for (const [at, { seal }] of [...chain.entries()].reverse()) {
      await checkFields(seal, fieldsOf(chain.slice(0, at + 1)).slice(0, -1), "relaxed", checking);
    }
    const newest = chain.at(-1);
    if (newest) await checkMessageSignature(newest.signature, checking);
  } catch (thrown) {
    const { result, message } = asFailure(thrown);
    throw new Failure(result === "temperror" ? result : "fail", message);
  }
}

const isWellFormed = ({ seal: { tags }, signature }: ArcSet, at: number): boolean =>
  tags.get("cv")?.toLowerCase() === (at === 0 ? "none" : "pass") &&
  /^\d+$/.test(tags.get("t") ?? "0") &&
  !tags.has("h") &&
  !signature.names.includes("arc-seal");
