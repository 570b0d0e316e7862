// Splits CSS into rules and declarations. It judges none of them.

export interface Declaration {
  /** In lower case. */
  property: string;
  value: string;
}

export interface Rule {
  /** What stands before the `{` of each block that holds the rule, from the outside in, such as `@media print`. */
  within: string[];
  selectors: string;
  declarations: Declaration[];
}

/** Real sheets have a rule in a media query, and seldom more. */
const DEEPEST = 8;

/** A comment, a string, an escape, brackets, or a mark that ends something. Only the last counts, outside the others. */
const PIECE = /\/\*.*?(?:\*\/|$)|<!--|-->|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?|\\.|\([^()]*\)|([{};])/gs;

/** Each stretch of CSS, without its comments, and the `{`, `}` or `;` that ends it. */
function* statements(css: string): Generator<[text: string, end: string]> {
  let [text, at] = ["", 0];
  for (const { 0: piece, 1: end, index } of css.matchAll(PIECE)) {
    text += css.slice(at, index);
    at = index + piece.length;
    if (end) {
      yield [text.trim(), end];
      text = "";
    } else {
      text += /^["'(\\]/.test(piece) ? piece : " ";
    }
  }
  yield [(text + css.slice(at)).trim(), "}"];
}

function toDeclaration(text: string): Declaration[] {
  const colon = text.indexOf(":");
  return colon > 0
    ? [{ property: text.slice(0, colon).trim().toLowerCase(), value: text.slice(colon + 1).trim() }]
    : [];
}

/** Of a `style` attribute. */
export const readDeclarations = (css: string): Declaration[] =>
  Array.from(statements(css), ([text]) => toDeclaration(text)).flat();

/** Of a style sheet. A block that another interrupts gives a rule on each side of it. */
export function* readRules(css: string): Generator<Rule> {
  const heads: string[] = [];
  let declarations: Declaration[] = [];
  for (const [text, end] of statements(css)) {
    if (end !== "{") declarations.push(...toDeclaration(text));
    if (end === ";") continue;
    const selectors = heads.at(-1);
    if (selectors && declarations.length > 0 && heads.length <= DEEPEST) {
      yield { within: heads.slice(0, -1), selectors, declarations };
    }
    declarations = [];
    if (end === "{") heads.push(text);
    else heads.pop();
  }
}

/** Splits at each of these marks that stands outside brackets and strings. */
export function splitOutside(text: string, marks: string): string[] {
  const items: string[] = [];
  let [start, depth] = [0, 0];
  for (const { 0: piece, index } of text.matchAll(/"[^"]*"?|'[^']*'?|\\.|[()[\],/\s]/gs)) {
    if (piece === "(" || piece === "[") depth++;
    else if (piece === ")" || piece === "]") depth--;
    else if (depth === 0 && marks.includes(piece.trim() || " ")) {
      items.push(text.slice(start, index).trim());
      start = index + 1;
    }
  }
  return [...items, text.slice(start).trim()].filter(Boolean);
}

/** CSS can write any character as an escape, so that `n\6f ne` is `none`. */
export const unescaped = (text: string): string =>
  text.replace(/\\(?:([\da-f]{1,6})\s?|(.))/gis, (_, digits, character) =>
    digits ? String.fromCodePoint(Math.min(Number.parseInt(digits, 16), 0x10ffff)) : character,
  );
