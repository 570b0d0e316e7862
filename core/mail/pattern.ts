import { PosternError } from "../lib/errors.js";
import { canonicalAddress, canonicalDomain, toAddress } from "./address.js";

/** Gives the captures when the address matches. */
export type AddressMatcher = (address: string) => Record<string, string> | undefined;

type Token = { literal: string } | { name?: string; stopsAt: string; atLeast: 0 | 1 };

/**
 * Compiles an address pattern. `*` is any run of characters. `:name` captures one or more characters other than
 * `+` and `@`, and in the domain one label. A pattern without a `+` ignores the address's tag.
 */
export function compilePattern(pattern: string): AddressMatcher {
  const tokens = tokenize(pattern.trim().replace(/\.$/, ""));
  const keepsTag = pattern.includes("+");
  return (address) => match(tokens, canonicalAddress(keepsTag ? address : withoutTag(address)));
}

function withoutTag(address: string): string {
  const { local, domain } = toAddress(address);
  return address.includes("@") ? `${local}@${domain}` : local;
}

function tokenize(pattern: string): Token[] {
  // Each of these would compile, and then never match.
  if (/[\s,;<>]/.test(pattern)) throw invalid(pattern, "it must be one address, with no name or spaces");
  if (pattern.startsWith("@")) throw invalid(pattern, `it has no local part. For any, write "*${pattern}"`);
  if (/^[\w-]+(?:\.[\w-]+)+$/.test(pattern)) {
    throw invalid(pattern, `it has no "@". For a domain, write "*@${pattern}", and for a local part "${pattern}@*"`);
  }
  if (!/[@*]/.test(pattern) || pattern.endsWith("@")) {
    throw invalid(pattern, `it has no domain. For any domain, write "${pattern.replace(/@$/, "")}@*"`);
  }
  if (/:(?![a-z_])/i.test(pattern)) throw invalid(pattern, 'a ":" must be followed by a name, as in ":id"');

  const at = pattern.includes("@") ? pattern.lastIndexOf("@") : pattern.length;
  const tokens = [
    ...tokenizePart(pattern.slice(0, at), "+@", (text) => text.toLowerCase()),
    ...tokenizePart(pattern.slice(at), "+@.", (text) => text.replace(/[^@.]+/g, canonicalDomain)),
  ];
  const names = tokens.flatMap((token) => ("name" in token ? [token.name] : []));
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw invalid(pattern, `":${repeated}" is used twice. Give each capture its own name`);
  return tokens;
}

function tokenizePart(part: string, stopsAt: string, canonical: (text: string) => string): Token[] {
  return (part.match(/\*+|:\w+|[^*:]+/g) ?? []).map((text) => {
    if (text.startsWith("*")) return { stopsAt: "", atLeast: 0 };
    return text.startsWith(":") ? { name: text.slice(1), stopsAt, atLeast: 1 } : { literal: canonical(text) };
  });
}

const invalid = (pattern: string, why: string): PosternError =>
  new PosternError("configuration", `The pattern "${pattern}" cannot be used: ${why}.`);

/**
 * Works back from the end to find the positions from which each token can finish the match, then walks forward,
 * greedily. A RegExp would backtrack, and the sender chooses the address.
 */
function match(tokens: readonly Token[], address: string): Record<string, string> | undefined {
  let rest: Uint8Array = new Uint8Array(address.length + 1).fill(1, address.length);
  const steps = tokens.toReversed().map((token) => {
    const step = { token, ends: rest };
    rest = startsOf(token, address, rest);
    return step;
  });
  if (!rest[0]) return undefined;

  const captures: [string, string][] = [];
  let position = 0;
  for (const { token, ends } of steps.reverse()) {
    if ("literal" in token) {
      position += token.literal.length;
      continue;
    }
    let end = position;
    while (end < address.length && !token.stopsAt.includes(address.charAt(end))) end++;
    end = ends.lastIndexOf(1, end);
    if (token.name) captures.push([token.name, address.slice(position, end)]);
    position = end;
  }
  return Object.fromEntries(captures);
}

/** Marks each position where the token can start, given those where it may end. */
function startsOf(token: Token, address: string, ends: Uint8Array): Uint8Array {
  const starts = new Uint8Array(ends.length);
  for (let at = address.length; at >= 0; at--) {
    if ("literal" in token) {
      if (ends[at + token.literal.length] && address.startsWith(token.literal, at)) starts[at] = 1;
    } else {
      const takes = at < address.length && !token.stopsAt.includes(address.charAt(at));
      if ((takes && (ends[at + 1] || starts[at + 1])) || (token.atLeast === 0 && ends[at])) starts[at] = 1;
    }
  }
  return starts;
}
