import { walkHtml } from "../html/events.js";
import type { Mail } from "../mail.js";

interface Link {
  url: string;
  /** An anchor's text, or what leads up to a link in plain text. */
  label: string;
}

/** Punctuation outside ASCII ends a link, since Chinese and Japanese put no space after one. */
export const WRITTEN_URL = /https?:\/\/[^\s<>"“”‘’«»\u3000-\u303f\uff00-\uffef]+/gi;
const LONGEST_URL = 8192;
const LABEL_LENGTH = 200;

/**
 * The http and https links in a mail, each once, in order. With `matching`, only those that have it in their address
 * or their label. A link that is cut short or malformed is left out.
 *
 * @example
 * const [link] = findLinks(mail, /confirm|verify/i);
 */
export function findLinks({ text, html }: Pick<Mail, "text" | "html">, matching: string | RegExp = ""): string[] {
  const has = (words: string): boolean =>
    typeof matching === "string" ? words.toLowerCase().includes(matching.toLowerCase()) : words.search(matching) >= 0;
  // An anchor says exactly where its link ends, and text may have wrapped or shortened the same one.
  const anchors = anchorsIn(html ?? "").filter(isWhole);
  const links = anchors.length > 0 ? anchors : writtenIn(text).filter(isWhole);
  return [...new Set(links.filter(({ url, label }) => has(url) || has(label)).map(({ url }) => url))];
}

const isWhole = ({ url }: Link): boolean => /^https?:\/\//i.test(url) && !/…$|\.\.\.$/.test(url) && URL.canParse(url);

function anchorsIn(html: string): Link[] {
  const links: Link[] = [];
  let open: Link | undefined;
  walkHtml(html, {
    open({ name, attributes }) {
      if (open && name === "img") open.label += attributes.get("alt") ?? "";
      if (name !== "a") return undefined;
      open = { url: (attributes.get("href") ?? "").replace(/[\t\r\n]/g, "").trim(), label: "" };
      links.push(open);
      return () => {
        open = undefined;
      };
    },
    text(words) {
      if (open) open.label += words;
    },
  });
  return links.map(({ url, label }) => ({ url, label: label.replace(/\s+/g, " ") }));
}

function writtenIn(text: string): Link[] {
  let end = 0;
  return [...text.matchAll(WRITTEN_URL)].flatMap(({ 0: written, index }) => {
    const before = text.slice(Math.max(end, index - LABEL_LENGTH), index);
    end = index + written.length;
    if (written.length > LONGEST_URL) return [];
    const url = before.endsWith("<") || written.endsWith("...") ? written : withoutPunctuation(written);
    return {
      url,
      label:
        before
          .trimEnd()
          .split(/\n\s*\n/)
          .at(-1) ?? "",
    };
  });
}

/** Drops what belongs to the sentence: a full stop, or a bracket that the link did not open. */
function withoutPunctuation(written: string): string {
  const surplus = (close: string, open: string): number => written.split(close).length - written.split(open).length;
  const unopened: Record<string, number> = { ")": surplus(")", "("), "]": surplus("]", "[") };
  let end = written.length;
  for (; ; end--) {
    const last = written.charAt(end - 1);
    const count = unopened[last] ?? 0;
    if (count > 0) unopened[last] = count - 1;
    else if (!/[.,;:!?'*]/.test(last)) return written.slice(0, end);
  }
}
