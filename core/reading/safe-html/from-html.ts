// Copies a message's HTML into a tree, keeping only the elements and attributes that are listed here.
import { MiB } from "../../lib/bytes.js";
import { names } from "../../lib/text.js";
import { type Element, walkHtml } from "../../mail/html/events.js";
import type { Role } from "../../mail/html/to-text.js";
import { roleInReply } from "../reply/html-roles.js";
import type { Pictures } from "./pictures.js";
import type { Styles } from "./styles.js";
import { attribute, BLOCKS, type Tree } from "./tree.js";

const MOST_HTML = 8 * MiB;
const MOST_CSS = 500_000;
/** Not counting `src`, where a pasted picture can stand. */
const MOST_ATTRIBUTES = 2_000_000;
const MOST_CLASSES = 16;

const INLINE = names(`a abbr area b bdi bdo big br cite code del dfn em font i img ins kbd map mark q rp rt ruby s samp
  small span strike strong sub sup time tt u var wbr`);
/** A page has its own of these, which its styles and a screen reader would take the message's for. */
const AS_DIV = names("article aside body fieldset footer form header html legend main nav section");
/** Any other unknown element goes, and leaves its content. */
const DROPPED_WHOLE = names("script title template iframe noembed noframes select textarea");
const PLAIN_ATTRIBUTES = names(`align alt bgcolor border cellpadding cellspacing clear color colspan coords dir
  height hidden hspace lang nowrap open reversed rowspan shape size span start title type valign value vspace width`);

export interface Page {
  tree: Tree;
  styles: Styles;
  pictures: Pictures;
}

export const linkTo = (url: string): string => `${attribute("href", url)} target="_blank" rel="noopener noreferrer"`;

/** Gives false if a limit left some of it out. */
export function addHtml(html: string, page: Page): boolean {
  const { tree, styles } = page;
  let [dropping, cssRoom, attributeRoom] = [0, MOST_CSS, MOST_ATTRIBUTES];
  let css: string | undefined;

  walkHtml(html.slice(0, MOST_HTML), {
    open(element) {
      const { name, attributes } = element;
      if (DROPPED_WHOLE.has(name)) {
        dropping++;
        return () => dropping--;
      }
      if (dropping || tree.isFull) return undefined;
      if (name === "style") {
        css = "";
        return () => {
          if (css && cssRoom > 0) styles.addSheet(css.slice(0, cssRoom), attributes.get("media"));
          cssRoom -= css?.length ?? 0;
          css = undefined;
        };
      }
      if (!INLINE.has(name) && !BLOCKS.has(name) && !AS_DIV.has(name)) return undefined;
      for (const [key, value] of attributes) if (key !== "src") attributeRoom -= value.length;
      const kept = attributeRoom < 0 ? "" : attributesOf(element, page);
      return tree.open(AS_DIV.has(name) ? "div" : name, kept, roleOf(element));
    },
    text(text) {
      if (css !== undefined) css += text;
      else if (!dropping) tree.text(text);
    },
  });
  return html.length <= MOST_HTML && cssRoom >= 0 && attributeRoom >= 0;
}

const roleOf = (element: Element): Role | undefined =>
  roleInReply(element) ?? (element.name === "blockquote" ? "quote" : undefined);

function attributesOf(element: Element, { styles, pictures }: Page): string {
  const { name, attributes } = element;
  const classes = (attributes.get("class") ?? "").split(/\s+/, MOST_CLASSES).filter(Boolean);
  const standIn = name === "html" || name === "body" ? [styles.standIn(name)] : [];
  const anchor = name === "a" || name === "map" ? attributes.get("name") : undefined;
  const id = anchor || attributes.get("id");
  const css = (name === "body" ? bodyStyle(element) : "") + (attributes.get("style") ?? "");

  let kept =
    attribute("id", id ? styles.name(id) : undefined) +
    attribute("class", [...standIn, ...classes.map((word) => styles.name(word))].join(" ") || undefined) +
    attribute("style", (css && styles.inline(css)) || undefined);
  for (const [key, value] of attributes) {
    if (PLAIN_ATTRIBUTES.has(key) || (key === "role" && value === "presentation")) kept += attribute(key, value);
    else if (key === "face") kept += attribute(key, styles.fonts(value));
    else if (key === "background" && /^t(?:able|[dhr])$/.test(name)) kept += attribute(key, pictures.resolve(value));
    else if (key === "href" && (name === "a" || name === "area")) kept += link(value.trim(), styles);
    else if (key === "usemap" && name === "img") kept += attribute(key, `#${styles.name(value.slice(1))}`);
    else if (key === "src" && name === "img") kept += source(pictures.resolve(value));
  }
  return kept;
}

/** A div ignores the attributes that colour a body, and without `flow-root` its colour would stop short of margins. */
function bodyStyle({ attributes }: Element): string {
  const [paper, ink, picture] = ["bgcolor", "text", "background"].map((name) => attributes.get(name) ?? "");
  const colour = (value = ""): string => value.replace(/^(?=[\da-f]{6}$)/i, "#");
  const image = picture && `url(${picture})`;
  return `display:flow-root;background-color:${colour(paper)};color:${colour(ink)};background-image:${image};`;
}

function link(url: string, styles: Styles): string {
  if (/^#./.test(url)) return attribute("href", `#${styles.name(url.slice(1))}`);
  return /^(?:https?:\/\/|mailto:|tel:)/i.test(url) ? linkTo(url) : "";
}

const source = (url = ""): string =>
  url && attribute("src", url) + (/^https?:/i.test(url) ? ' referrerpolicy="no-referrer"' : "");
