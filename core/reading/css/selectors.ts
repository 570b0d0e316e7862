import { unescaped } from "./rules.js";

/** One test of an element, such as `td`, `.note`, `[lang=de]` or `:nth-child(2)`. */
export interface Test {
  kind: "tag" | "class" | "id" | "attribute" | "pseudo";
  /** In lower case, since mail without a doctype expects any case to match. */
  name: string;
  /** Of an attribute, such as `^=`. */
  operator?: string | undefined;
  /** What an attribute is compared with, or what stands in a pseudo-class's brackets. */
  value?: string | undefined;
}

/** The tests of one element, and how it stands to the element of the step before. */
export interface Step {
  combinator: " " | ">" | "+" | "~";
  tests: Test[];
}

export type Selector = Step[];

const NAME = String.raw`(?:[\w\x80-\uffff-]|\\(?:[\da-f]{6}|[\da-f]{1,5}(?![\da-f]))\s?|\\[^\da-f])+`;
const STRING = `"[^"]*"|'[^']*'`;
const BRACKETED = String.raw`(?:[^()]|\((?:[^()]|\([^()]*\))*\))*`;
const PIECE = new RegExp(
  [
    String.raw`(?<mark>[.#]|::?)?(?<word>${NAME}|\*)(?:\((?<argument>${BRACKETED})\))?`,
    String.raw`\[\s*(?<attribute>${NAME})\s*(?:(?<operator>[~|*^$]?=)\s*(?<value>${STRING}|[^\s\]"']+)\s*[is]?\s*)?\]`,
    String.raw`\s*(?<combinator>[>+~\s])\s*`,
  ].join("|"),
  "giy",
);
const KINDS: Record<string, Test["kind"]> = { "": "tag", ".": "class", "#": "id", ":": "pseudo" };

/** Undefined if it is malformed, or selects something that is no element, as `p::before` does. */
export function readSelector(source: string): Selector | undefined {
  let step: Step = { combinator: " ", tests: [] };
  const selector = [step];
  let end = 0;
  for (const { 0: piece, groups = {} } of source.matchAll(PIECE)) {
    const { mark = "", word = "", argument, attribute, operator, value, combinator } = groups;
    end += piece.length;
    if (combinator) {
      step = { combinator: (combinator.trim() || " ") as Step["combinator"], tests: [] };
      selector.push(step);
      continue;
    }
    const kind = attribute ? "attribute" : KINDS[mark];
    if (!kind || (kind === "tag" && step.tests.length > 0) || (kind !== "pseudo" && argument !== undefined))
      return undefined;
    const compared = value && unescaped(value.replace(/^["']|["']$/g, ""));
    step.tests.push({ kind, name: unescaped(attribute ?? word).toLowerCase(), operator, value: argument ?? compared });
  }
  return end === source.length && selector.every(({ tests }) => tests.length > 0) ? selector : undefined;
}
