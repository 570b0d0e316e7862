/** Real ones stay under 2 KiB. */
const LONGEST_VALUE = 16_384;

/**
 * Splits a header such as `Received` or `Authentication-Results` into clauses at each `;`, and those into words.
 * Comments are dropped and quoted text stays within its word, because both can echo what the sender said.
 */
export function readClauses(value: string): string[][] {
  // Most values are one word, or are missing.
  if (/^[\w/.+-]{0,100}$/.test(value)) return [value ? [value] : []];
  let words: string[] = [];
  const clauses = [words];
  let [word, depth, quoted] = ["", 0, false];

  for (const [token] of `${value.slice(0, LONGEST_VALUE)} `.matchAll(/\\.?|[()";]|[ \t]+|[^\\()"; \t]+/gs)) {
    if (depth > 0) {
      if (token === "(") depth++;
      if (token === ")") depth--;
    } else if (token === '"') {
      quoted = !quoted;
    } else if (quoted || !/^[(; \t]/.test(token)) {
      word += token.replace(/^\\|\0/g, "");
    } else {
      if (word) words.push(word);
      word = "";
      if (token === "(") depth++;
      if (token === ";") {
        words = [];
        clauses.push(words);
      }
    }
  }
  return clauses;
}

/** The word that opens a header such as `Content-Disposition`, in lower case. */
export const firstWord = (value = ""): string =>
  (/^[\w/.+-]{1,255}(?=[; ]|$)/.exec(value)?.[0] ?? readClauses(value)[0]?.[0] ?? "").toLowerCase();

/** The type in a `Content-Type`, such as `text/plain`, in lower case. Empty when it names no valid one. */
export function mediaType(value?: string): string {
  const type = firstWord(value);
  return /^[\w!#$&^.+-]{1,127}\/[\w!#$&^.+-]{1,127}$/.test(type) ? type : "";
}
