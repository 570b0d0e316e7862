import { walkHtml } from "../../mail/html/events.js";
import type { Mail } from "../../mail/mail.js";

interface Link {
  url: string;
  /** An anchor's text, or the words around a link in plain text. */
  label: string;
}

/** Punctuation outside ASCII ends a link, since Chinese and Japanese put no space after one. */
export const WRITTEN_URL = /https?:\/\/[^\s<>"“”‘’«»\u3000-\u303f\uff00-\uffef]+/gi;
const LONGEST_URL = 8192;
const LABEL_LENGTH = 200;

/**
 * The http and https links in a mail, each once, in order. With `matching`, only those that have it in their label,
 * or, if none does, in their address. A link that is cut short or malformed is left out.
 *
 * @example
 * const [link] = findLinks(mail, /confirm|verify/i);
 */
export function findLinks({ text, html }: Pick<Mail, "text" | "html">, matching: string | RegExp = ""): string[] {
  const has = (words: string): boolean =>
    typeof matching === "string" ? words.toLowerCase().includes(matching.toLowerCase()) : words.search(matching) >= 0;
  const links = linksIn(text, html ?? "");
  // Every link of a mail may name its campaign, as "confirm-address", so a label counts for more.
  const labelled = links.filter(({ label }) => has(label));
  return [...new Set((labelled.length > 0 ? labelled : links.filter(({ url }) => has(url))).map(({ url }) => url))];
}

/** An anchor says exactly where its link ends, and text may have wrapped or shortened the same one. */
function linksIn(text: string, html: string): Link[] {
  const [anchors, written] = [anchorsIn(html).filter(isWhole), writtenIn(text).filter(isWhole)];
  if (anchors.length === 0) return written;
  // HTML may also spell a link out, with no anchor.
  const unlinked = new Set(
    writtenIn(html.replace(/<a\s[^<>]*>[^<]*|<[^<>]*>/gi, " ")).map(({ url }) => url.replaceAll("&amp;", "&")),
  );
  return [...anchors, ...written.filter(({ url }) => unlinked.has(url))];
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
  const found = [...text.matchAll(WRITTEN_URL)];
  // What is left of a link's line is its own, unless another link follows on that line.
  let start = 0;
  return found.flatMap(({ 0: whole, index }, at) => {
    const end = index + whole.length;
    const before = text.slice(Math.max(start, index - LABEL_LENGTH), index);
    const gap = text.slice(end, found[at + 1]?.index);
    const after = gap.includes("\n") || !found[at + 1] ? (gap.split("\n", 1)[0] ?? "") : "";
    start = end + after.length;
    if (whole.length > LONGEST_URL) return [];
    // Markdown may give a link as its own label.
    const written = whole.split("](http", 1)[0] ?? "";
    const url = before.endsWith("<") || written.endsWith("...") ? written : withoutPunctuation(written);
    const lead = before
      .trimEnd()
      .split(/\n\s*\n|[.!?。]\r?\n/)
      .at(-1);
    return { url, label: `${lead} ${after.slice(0, LABEL_LENGTH)}`.replace(/\s+/g, " ").trim() };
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
