// Which element holds a word decides whether it shows. So badly nested tags are put right by the rules of HTML, as a
// browser would: `<p><font color=white>a<p>b` has two white words, and `<p hidden>a<div>b` one that shows.
import { names } from "../../lib/text.js";
import { type Element, walkHtml } from "../../mail/html/events.js";
import { BLOCKS } from "../safe-html/tree.js";

export interface Branch extends Element {
  children: (Branch | string)[];
}

export interface Document {
  root: Branch;
  sheets: { css: string; media: string }[];
  /** Whether a limit left out the end. Style sheets are still read there, since they apply to what came before. */
  isCut: boolean;
}

/** Start tags, end tags, and the elements that are added between them. */
const MOST_TAGS = 200_000;
export const MOST_TEXT = 2_000_000;
const DEEPEST = 512;

/** These go on after the block that they were left open in. */
const FORMATTING = names("a b big code em font i nobr s small strike strong tt u");
const SECTIONS = names("article aside dialog dir fieldset footer form header hgroup listing main menu nav section xmp");
/** An end tag inside one of these closes nothing outside it. */
const WALLS = names("applet caption html marquee object select table td template th");
const HEAD = names("base link meta script style title");
const EMPTY = names(
  "area base basefont bgsound br col embed frame hr image img input keygen link meta param source track wbr",
);
const GRID = names("table tbody tfoot thead tr");
/** What each part of a table stands in. The first is added where none is open. */
const CONTAINERS = new Map(
  Object.entries({
    "caption tbody tfoot thead": ["table"],
    tr: ["tbody", "tfoot", "thead"],
    "td th": ["tr"],
  }).flatMap(([parts, containers]) => parts.split(" ").map((part) => [part, containers] as const)),
);

export const isBlock = (name: string): boolean => BLOCKS.has(name) || SECTIONS.has(name);
const isSpecial = (name: string): boolean => isBlock(name) || WALLS.has(name) || name === "body" || name === "button";
const isWall = (name: string): boolean => WALLS.has(name);
const isHeading = (name: string): boolean => /^h[1-6]$/.test(name);
const branch = (name: string, attributes = new Map<string, string>()): Branch => ({ name, attributes, children: [] });

export function readDocument(html: string): Document {
  const builder = new Builder();
  const sheets: Document["sheets"] = [];
  let sheet: Document["sheets"][number] | undefined;
  let isInHead = false;

  walkHtml(html, {
    open(element) {
      const { name, attributes } = element;
      builder.open(element);
      if (name !== "style" && name !== "title" && name !== "script") return undefined;
      const isSheet = name === "style" && /^(?:text\/css)?$/i.test(attributes.get("type") ?? "") && !builder.isInert;
      sheet = isSheet ? { css: "", media: attributes.get("media") ?? "" } : undefined;
      isInHead = true;
      return () => {
        if (sheet?.css) sheets.push(sheet);
        [sheet, isInHead] = [undefined, false];
      };
    },
    text(text) {
      if (sheet) sheet.css += text;
      else if (!isInHead) builder.text(text);
    },
    end: (name) => builder.end(name),
  });
  return { root: builder.root, sheets, isCut: builder.isCut };
}

class Builder {
  readonly root = branch("html");
  isCut = false;
  readonly #body = branch("body");
  #open = [this.root, this.#body];
  /** Formatting elements that were closed by another's end. They open again at the next text. */
  #unfinished: Branch[] = [];
  /** The same, set aside while a cell is open. */
  readonly #outside = new Map<Branch, Branch[]>();
  readonly #kinds = new Map<Branch["attributes"], string>();
  #tags = 0;
  #characters = 0;

  constructor() {
    this.root.children.push(branch("head"), this.#body);
  }

  /** Whether a browser makes no use of what stands here. */
  get isInert(): boolean {
    return !this.isCut && this.#open.some(({ name }) => name === "template");
  }

  get #top(): Branch {
    return this.#open.at(-1) ?? this.#body;
  }

  open({ name, attributes }: Element): void {
    if (name === "html" || name === "body") {
      const own = (name === "html" ? this.root : this.#body).attributes;
      for (const [key, value] of attributes) if (!own.has(key)) own.set(key, value);
      return;
    }
    if (!this.#countTag() || /^(?:head|col|colgroup)$/.test(name)) return;
    if (HEAD.has(name) && this.#body.children.length === 0) return;
    const containers = CONTAINERS.get(name);
    if (containers) {
      if (
        this.#find(
          (open) => open === "table",
          () => false,
        ) > 0
      )
        this.#addPart(branch(name, attributes), containers);
      return;
    }
    this.#makeWayFor(name);
    this.#add(branch(name, attributes));
    if (EMPTY.has(name) || HEAD.has(name)) this.#open.pop();
  }

  text(text: string): void {
    const isIgnored = GRID.has(this.#top.name) || this.#body.children.length === 0;
    if (this.isCut || (isIgnored && !text.trim())) return;
    this.#reopen();
    this.#place(text.slice(0, MOST_TEXT - this.#characters));
    this.#characters += text.length;
    this.isCut ||= this.#characters > MOST_TEXT;
  }

  end(name: string): void {
    if (!this.#countTag() || name === "html" || name === "body") return;
    if (FORMATTING.has(name)) {
      this.#endFormatting(name);
      return;
    }
    const isIt = isHeading(name) ? isHeading : (open: string) => open === name;
    if (name === "table" || CONTAINERS.has(name)) this.#close(isIt, (open) => open === "table");
    else if (name === "li") this.#close(isIt, (open) => isWall(open) || open === "ul" || open === "ol");
    else this.#close(isIt, isSpecial(name) ? isWall : isSpecial);
  }

  /** Gives false once a limit has been passed. */
  #countTag(): boolean {
    this.isCut ||= ++this.#tags > MOST_TAGS || this.#open.length > DEEPEST;
    return !this.isCut;
  }

  /** The place of the innermost open element that is wanted, unless a barrier comes first. Otherwise 0. */
  #find(isWanted: (name: string) => boolean, isBarrier: (name: string) => boolean): number {
    const at = this.#open.findLastIndex(({ name }) => isWanted(name) || isBarrier(name));
    return at > 1 && isWanted(this.#open[at]?.name ?? "") ? at : 0;
  }

  #close(isWanted: (name: string) => boolean, isBarrier: (name: string) => boolean): void {
    const at = this.#find(isWanted, isBarrier);
    if (at > 0) this.#closeFrom(at);
  }

  #closeFrom(at: number): void {
    for (const closed of this.#open.splice(at).reverse()) {
      if (FORMATTING.has(closed.name)) this.#unfinished.unshift(closed);
      this.#unfinished = this.#outside.get(closed) ?? this.#unfinished;
    }
  }

  #makeWayFor(name: string): void {
    const endsItems = (open: string): boolean => isSpecial(open) && !/^(?:address|div|p)$/.test(open);
    if (name === "li") this.#close((open) => open === "li", endsItems);
    if (name === "dd" || name === "dt") this.#close((open) => open === "dd" || open === "dt", endsItems);
    if (name === "table") this.#close((open) => open === "table", isWall);
    if (name === "button") this.#close((open) => open === "button", isWall);
    if (name === "a") this.#endFormatting("a");
    if (isBlock(name)) this.#close((open) => open === "p", isWall);
    else if (!HEAD.has(name)) this.#reopen();
    const isSibling = isHeading(name) ? isHeading(this.#top.name) : name === "option" && this.#top.name === name;
    if (isSibling) this.#open.pop();
  }

  #addPart(part: Branch, containers: string[]): void {
    const at = this.#find(
      (open) => containers.includes(open),
      (open) => open === "table",
    );
    const implied = containers[0] ?? "";
    if (at > 0) this.#closeFrom(at + 1);
    else this.#addPart(branch(implied), CONTAINERS.get(implied) ?? []);
    this.#add(part);
    if (!isWall(part.name)) return;
    this.#outside.set(part, this.#unfinished);
    this.#unfinished = [];
  }

  #add(element: Branch): void {
    this.#countTag();
    this.#place(element);
    this.#open.push(element);
  }

  /** What stands between the cells of a table is shown above it. */
  #place(node: Branch | string): void {
    const isPart = typeof node !== "string" && (CONTAINERS.has(node.name) || HEAD.has(node.name));
    if (isPart || !GRID.has(this.#top.name)) {
      const { children } = this.#top;
      // An entity comes as a text of its own, and a character is judged by its neighbours.
      const joins = typeof node === "string" && typeof children.at(-1) === "string";
      children.push(joins ? `${children.pop()}${node}` : node);
      return;
    }
    const at = this.#open.findLastIndex(({ name }) => name === "table");
    this.#open[at - 1]?.children.splice(-1, 0, node);
  }

  #reopen(): void {
    // As in a browser, three of a kind are enough, or mail that never closes its fonts would grow ever deeper.
    if (this.#unfinished.length === 0) return;
    const counts = new Map<string, number>();
    const isNeeded = ({ name, attributes }: Branch): boolean => {
      const kind = this.#kinds.get(attributes) ?? `${name} ${[...attributes]}`.slice(0, 1000);
      this.#kinds.set(attributes, kind);
      counts.set(kind, (counts.get(kind) ?? 0) + 1);
      return (counts.get(kind) ?? 0) <= 3;
    };
    const needed = this.#unfinished.splice(0).reverse().filter(isNeeded).reverse();
    for (const { name, attributes } of needed) this.#add(branch(name, attributes));
  }

  /** A block that is still open inside it moves out, and what the block holds so far keeps the formatting. */
  #endFormatting(name: string): void {
    const unfinished = this.#unfinished.findLastIndex((element) => element.name === name);
    if (unfinished >= 0) this.#unfinished.splice(unfinished, 1);
    let at = unfinished < 0 ? this.#find((open) => open === name, isWall) : 0;
    while (at > 0 && !this.isCut) {
      const blockAt = this.#open.findIndex((open, place) => place > at && isSpecial(open.name));
      const [ended, block] = [this.#open[at], this.#open[blockAt]];
      if (!ended || !block) {
        this.#closeFrom(at + 1);
        this.#open.pop();
        return;
      }
      const [, ...inside] = this.#open.splice(blockAt);
      this.#top.children.pop();
      const [, ...between] = this.#open.splice(at);
      for (const open of between) if (FORMATTING.has(open.name)) this.#add(branch(open.name, open.attributes));
      const copy = { ...ended, children: block.children.splice(0) };
      this.#add(block);
      this.#add(copy);
      at = this.#open.length - 1;
      this.#open.push(...inside);
    }
  }
}
