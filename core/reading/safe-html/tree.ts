// A browser repairs bad nesting by closing elements, and does not stop at the mail's own: a stray <td> ends the cell of
// the page that shows it. So the repairs are made here, and what is written leaves a browser none to make.
import { names } from "../../lib/text.js";
import type { Role } from "../../mail/html/to-text.js";

interface Branch {
  name: string;
  /** As they are written, with a space before each. */
  attributes: string;
  children: Node[];
  role?: Role | undefined;
  /** Added because its child cannot stand alone. */
  isImplied?: boolean;
  /** How many of it and the elements around it are drawn again on every line of their text. */
  layers?: number;
}
export type Node = Branch | string;

const VOID = names("area br col hr img wbr");
const HEADINGS = names("h1 h2 h3 h4 h5 h6");
export const BLOCKS = names(`address blockquote caption center col colgroup dd details div dl dt figcaption figure hr li
  ol p pre summary table tbody td tfoot th thead tr ul ${[...HEADINGS].join(" ")}`);
/** These hold parts of a table, and nothing else. */
const GRID = names("table colgroup tbody thead tfoot tr");
/** What an element must stand directly in. The first is added when none is open. */
const CONTAINERS = new Map(
  Object.entries({
    "caption colgroup tbody thead tfoot": ["table"],
    col: ["colgroup"],
    tr: ["tbody", "thead", "tfoot"],
    "td th": ["tr"],
    li: ["ul", "ol"],
    "dd dt": ["dl"],
    "rp rt": ["ruby"],
  }).flatMap(([children, containers]) => children.split(" ").map((child) => [child, containers] as const)),
);

// Many times what the largest newsletter needs, and little enough for a browser to lay out at once.
const MOST_ELEMENTS = 20_000;
const MOST_TEXT = 500_000;
/** Chromium rearranges what is deeper than 512, counting the page's own elements. */
const DEEPEST = 200;
/** A browser draws each line once for every layer. Text under more than the usual few loses them, past this total. */
const USUAL_LAYERS = 4;
const MOST_LAYERED_TEXT = 200_000;
const LAYER = /text-decoration|display:(?:inline|ruby)(?!-)/i;

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
const LONGEST_ENTITY = "&quot;".length;
const escaped = (text: string): string => text.replace(/[&<>"]/g, (mark) => ENTITIES[mark] ?? "");

export const attribute = (name: string, value: string | undefined): string =>
  value === undefined ? "" : ` ${name}="${escaped(value)}"`;

export function written(node: Node): string {
  if (typeof node === "string") return escaped(node);
  const { name, attributes, children } = node;
  if (VOID.has(name)) return `<${name}${attributes}>`;
  // Unlike `join`, this does not copy an embedded picture once for each element around it.
  return `${children.reduce<string>((html, child) => html + written(child), `<${name}${attributes}>`)}</${name}>`;
}

export class Tree {
  readonly #root: Branch = { name: "", attributes: "", children: [] };
  readonly #open = [this.#root];
  #elements = 0;
  #characters = 0;
  #written = 0;
  #layeredText = 0;
  #isFull = false;

  /** `mostWritten` gives the number of characters that the markup may take. */
  constructor(private readonly mostWritten: () => number) {}

  get room(): number {
    return this.mostWritten() - this.#written;
  }

  get nodes(): Node[] {
    return this.#root.children;
  }

  /** Whether a limit has been passed, after which nothing more is added. */
  get isFull(): boolean {
    return this.#isFull;
  }

  get #top(): Branch {
    return this.#open.at(-1) ?? this.#root;
  }

  /** Gives the function that closes the element, unless a later one has done so. */
  open(name: string, attributes = "", role?: Role): () => void {
    this.#isFull ||= ++this.#elements > MOST_ELEMENTS || attributes.length > this.room;
    if (this.isFull) return () => undefined;
    if (this.#open.length > DEEPEST && name !== "a" && name !== "img" && name !== "br") {
      return BLOCKS.has(name) ? this.open("br") : () => undefined;
    }
    const branch: Branch = { name, attributes, children: [], role };
    this.#add(branch);
    const depth = this.#open.length - 1;
    const close = (): void => {
      if (this.#open[depth] === branch) this.#open.length = depth;
    };
    if (VOID.has(name)) close();
    return close;
  }

  text(text: string): void {
    if (this.isFull || ((GRID.has(this.#top.name) || this.#top.isImplied) && !text.trim())) return;
    let kept = text.slice(0, MOST_TEXT - this.#characters);
    if (escaped(kept).length > this.room) kept = kept.slice(0, Math.max(this.room, 0) / LONGEST_ENTITY);
    this.#isFull = kept.length < text.length;
    this.#characters += kept.length;
    this.#written += escaped(kept).length;
    this.#shedLayers(kept.length);
    this.#makeWayFor("");
    const { children } = this.#top;
    const last = children.at(-1);
    if (typeof last === "string") children[children.length - 1] = last + kept;
    else children.push(kept);
  }

  #add(branch: Branch): void {
    const containers = CONTAINERS.get(branch.name);
    this.#shedLayers(1);
    if (containers) this.#enter(containers);
    else this.#makeWayFor(branch.name);
    this.#written += `<${branch.name}></${branch.name}>`.length + branch.attributes.length;
    branch.layers = (this.#top.layers ?? 0) + Number(!BLOCKS.has(branch.name) || LAYER.test(branch.attributes));
    this.#top.children.push(branch);
    this.#open.push(branch);
  }

  #shedLayers(characters: number): void {
    const excess = (): number => Math.max((this.#top.layers ?? 0) - USUAL_LAYERS, 0);
    this.#layeredText += characters * excess();
    while (this.#layeredText > MOST_LAYERED_TEXT && excess() > 0) this.#open.pop();
  }

  #enter(containers: string[]): void {
    const at = this.#open.findLastIndex(({ name }) => name === "table" || containers.includes(name));
    if (containers.includes(this.#open[at]?.name ?? "")) this.#open.length = at + 1;
    else this.#add({ name: containers[0] ?? "", attributes: "", children: [], isImplied: true });
  }

  #makeWayFor(name: string): void {
    while (this.#top.isImplied) this.#open.pop();
    if (GRID.has(this.#top.name)) this.#leaveGrid(name);
    if (BLOCKS.has(name)) this.#leaveParagraph(name);
    if (name === "a") this.#leaveLink();
    if (HEADINGS.has(name) && HEADINGS.has(this.#top.name)) this.#open.pop();
  }

  /** As in a browser, a table between the cells of another ends it, and anything else there is shown above it. */
  #leaveGrid(name: string): void {
    const at = this.#open.findLastIndex((open) => open.name === "table");
    if (name === "table") {
      this.#open.length = at;
      return;
    }
    const above: Branch = { name: "div", attributes: "", children: [], layers: this.#top.layers ?? 0 };
    this.#open[at - 1]?.children.splice(-1, 0, above);
    this.#open.push(above);
  }

  /** A paragraph holds no block. Where ending it would end a link or a style within it too, it becomes a div. */
  #leaveParagraph(name: string): void {
    const at = this.#open.findLastIndex((open) => BLOCKS.has(open.name));
    const block = this.#open[at];
    if (block?.name !== "p") return;
    if (name === "p" || block === this.#top) this.#open.length = at;
    else block.name = "div";
  }

  /** A link holds no link, except within a cell. Where ending it would end a block too, it stops being a link. */
  #leaveLink(): void {
    const at = this.#open.findLastIndex(({ name }) => name === "a" || name === "td" || name === "th");
    const link = this.#open[at];
    if (link?.name !== "a") return;
    if (this.#open.slice(at).some(({ name }) => BLOCKS.has(name))) link.name = "span";
    else this.#open.length = at;
  }
}
