// How an element looks, as far as that decides whether a person can read its text.
import { names } from "../../lib/text.js";
import type { Element } from "../../mail/html/events.js";
import { splitOutside } from "../css/rules.js";
import { type Declared, FONT_SIZES, type Variables } from "./declared.js";
import { isBlock } from "./document.js";
import {
  attributeColour,
  BLACK,
  CLEAR,
  type Colour,
  difference,
  over,
  readColour,
  readLength,
  USUAL_FONT_SIZE,
  WHITE,
  WINDOW,
} from "./values.js";

/** What an element passes on to those inside it, which may undo most of it. */
export interface Look {
  display: string;
  isVisible: boolean;
  fontSize: number;
  /** By which transforms have scaled it, and how much of it shows through. Nothing inside can undo these two. */
  scale: number;
  opacity: number;
  ink: Colour;
  /** Takes the place of `ink` for letters. A background that is cut to their shape gives several. */
  fills: Colour[] | undefined;
  /** What lies behind the text: one colour, or those of a gradient. Pictures count as not loaded. */
  papers: Colour[];
  link: Colour;
  isIndentedAway: boolean;
  keepsLines: boolean;
  variables: Variables;
}

export const BLANK_PAGE: Look = {
  ...{ display: "block", isVisible: true, fontSize: USUAL_FONT_SIZE, scale: 1, opacity: 1 },
  ...{ ink: BLACK, fills: undefined, papers: [WHITE], link: [0, 0, 0.93, 1] },
  ...{ isIndentedAway: false, keepsLines: false, variables: new Map() },
};

/** In pixels, of a letter or a box. Small print has 8 or more, and a hidden preview line 3 or less. */
const SMALLEST = 4;
/** Between text and paper, in any of red, green and blue. That of #eee on white is 0.07, and that of #ddd 0.13. */
const FAINTEST = 0.1;
/** In pixels. A layout moves things by less, and a trick by more. */
const FAR = 900;
const ABOVE_THE_TOP = 150;
const MOST_PAPERS = 8;

/** A browser draws something else, or nothing, in place of what these hold. */
const REPLACED = names(`audio canvas datalist defs desc iframe metadata meter noembed noframes progress rp symbol
  template video`);
const DISPLAYS =
  /^(?:none|contents|(?:inline[ -])?(?:block|flex|grid|table)|inline|flow-root|list-item|table-(?:cell|row|caption|(?:row|header|footer|column)-group|column)|-webkit-(?:inline-)?(?:box|flex)|inherit|initial|unset|revert)$/;
const INHERITS = /^(?:inherit|unset|revert)$/;

export const isTooSmall = ({ fontSize, scale }: Look): boolean => fontSize * scale < SMALLEST;

export function isLegible(look: Look): boolean {
  const standsOut = (ink: Colour): boolean =>
    look.papers.some((paper) => difference(over(ink, paper), paper) * look.opacity >= FAINTEST);
  return look.isVisible && !look.isIndentedAway && !isTooSmall(look) && (look.fills ?? [look.ink]).some(standsOut);
}

/** Whether it is a picture that someone could see, and so click on. */
export function isSeenPicture({ name, attributes }: Element, declared: Declared, look: Look): boolean {
  if (name !== "img" || !look.isVisible || look.isIndentedAway || look.opacity < FAINTEST) return false;
  const pixels = (value = ""): number | undefined => readLength(value, USUAL_FONT_SIZE, WINDOW.width);
  return ["width", "height", "max-width", "max-height"].every(
    (side) => (declared.read(side, pixels) ?? pixels(attributes.get(side)) ?? FAR) * look.scale >= SMALLEST,
  );
}

/** Undefined when nothing in the element can show, whatever it says of itself. */
export function lookOf(element: Element, declared: Declared, outer: Look): Look | undefined {
  const { name, attributes } = element;
  const display = displayOf(element, declared, outer);
  const isClosed = name === "dialog" && !attributes.has("open");
  if (/^none$|column/.test(display) || isClosed || REPLACED.has(name)) return undefined;

  const fontSize = declared.read("font-size", (value) => readFontSize(value, outer.fontSize)) ?? outer.fontSize;
  const length = (property: string): number | undefined =>
    declared.read(property, (value) =>
      /^(?:auto|none|unset|initial)$/.test(value) ? Number.NaN : readLength(value, fontSize, WINDOW.width),
    );
  const { scale, shifts } = transformOf(declared, fontSize);
  if (isClipped(declared, display, length) || isMovedAway(declared, length, shifts)) return undefined;

  const visibility = declared.word("visibility", /^(?:visible|hidden|collapse|initial|inherit|unset)$/) ?? "inherit";
  const whiteSpace = declared.word("white-space", /^(?:normal|nowrap|pre.*|break-spaces)$/);
  const indent = display === "inline" ? undefined : length("text-indent");
  return {
    display,
    isVisible: INHERITS.test(visibility) ? outer.isVisible : visibility === "visible" || visibility === "initial",
    fontSize,
    scale: outer.scale * scale,
    opacity: outer.opacity * opacityOf(declared),
    ...coloursOf(element, declared, outer),
    isIndentedAway: indent === undefined ? outer.isIndentedAway : indent <= -FAR || indent >= 3 * FAR,
    keepsLines: whiteSpace ? !whiteSpace.startsWith("no") : outer.keepsLines,
    variables: declared.variables,
  };
}

function displayOf({ name }: Element, declared: Declared, outer: Look): string {
  const isPart = /^t(?:able|body|head|foot|[rdh])$/.test(name);
  const usual = isPart ? "table-cell" : isBlock(name) || name === "body" || name === "html" ? "block" : "inline";
  const given = declared.word("display", DISPLAYS) ?? "revert";
  const display = { inherit: outer.display, initial: "inline", unset: "inline", revert: usual }[given] ?? given;
  const isLifted = declared.word("float", /^(?:left|right)$/) ?? declared.word("position", /^(?:absolute|fixed)$/);
  return display === "inline" && (isLifted || /flex|grid/.test(outer.display)) ? "inline-block" : display;
}

function readFontSize(value: string, outer: number): number | undefined {
  if (INHERITS.test(value)) return outer;
  const relative = value === "smaller" ? outer / 1.2 : value === "larger" ? outer * 1.2 : undefined;
  const size = relative ?? FONT_SIZES.get(value.replace("initial", "medium")) ?? readLength(value, outer, outer);
  return value.startsWith("-") ? undefined : size;
}

const readShare = (value: string): number | undefined => readLength(value, Number.NaN, 1);

function opacityOf(declared: Declared): number {
  const filtered = declared.read("filter", (value) => readShare(/opacity\(([^()]*)\)/.exec(value)?.[1]?.trim() ?? ""));
  return Math.min(Math.max(declared.read("opacity", readShare) ?? 1, 0), 1) * Math.min(filtered ?? 1, 1);
}

function coloursOf(
  { name, attributes }: Element,
  declared: Declared,
  outer: Look,
): Pick<Look, "ink" | "fills" | "papers" | "link"> {
  // A colour that is mixed from others could be anything, so it counts as none.
  const colour = (value: string, current: Colour): Colour | undefined =>
    value === "currentcolor"
      ? current
      : (readColour(value) ?? (/^color-mix\(|\( ?from |\(.*calc\(/.test(value) ? CLEAR : undefined));
  const usualInk = name === "a" && attributes.has("href") ? outer.link : outer.ink;
  const ink =
    declared.read("color", (value) => (INHERITS.test(value) ? outer.ink : colour(value, outer.ink))) ?? usualInk;
  const fill = declared.read("text-fill-color", (value) => colour(value, ink));

  const ground = declared.read("background-color", (value) => colour(value, ink));
  const gradient = /gradient\((.*)\)/.exec(declared.word("background-image", /^(?:none|url\()|gradient\(/) ?? "")?.[1];
  const stops = splitOutside(gradient ?? "", " ,").flatMap((word) =>
    colour(word, ink) ? [colour(word, ink) ?? CLEAR] : [],
  );
  const grounds = ground ? outer.papers.map((paper) => over(ground, paper)) : outer.papers;
  const papers =
    stops.length > 0
      ? stops.flatMap((stop) => grounds.map((paper) => over(stop, paper))).slice(0, MOST_PAPERS)
      : grounds;

  const link = (name === "body" && readColour(attributeColour(attributes.get("link")))) || outer.link;
  if (!declared.word("background-clip", /^text$/)) return { ink, fills: fill ? [fill] : outer.fills, papers, link };
  return { ink, fills: papers.map((paper) => over(fill ?? ink, paper)), papers: outer.papers, link };
}

/** A property's length in pixels. NaN, for `auto`, fails every comparison. */
type LengthOf = (property: string) => number | undefined;

function isClipped(declared: Declared, display: string, length: LengthOf): boolean {
  const isFlat = (side: string, axis: string): boolean => {
    const overflow = declared.word(`overflow-${axis}`, /^(?:visible|hidden|clip|auto|scroll)$/) ?? "visible";
    const sizes = [length(side), length(`max-${side}`)];
    const isSmall = sizes.some((size = Number.NaN) => size >= 0 && size < SMALLEST);
    return overflow !== "visible" && isSmall && !((length(`min-${side}`) ?? 0) >= SMALLEST);
  };
  // A line or a table takes the room that it needs, and what a flat box holds can still show in its padding.
  const hasBox = !/^(?:inline|contents)$|table/.test(display);
  const isPadded = (length("padding-bottom") ?? 0) >= 2 * SMALLEST;
  if (hasBox && ((isFlat("height", "y") && !isPadded) || isFlat("width", "x"))) return true;
  if (hasBox && declared.word("content-visibility", /^(?:visible|auto|hidden)$/) === "hidden") return true;

  const edges = declared.read("clip", (value) => /^rect\((.*)\)$/.exec(value)?.[1]) ?? "";
  const [top = 0, right = FAR, bottom = FAR, left = 0] = splitOutside(edges, " ,").map((edge) =>
    readLength(edge, 16, 0),
  );
  const isLifted = declared.word("position", /^(?:absolute|fixed)$/) !== undefined;
  if (isLifted && Math.min(right - left, bottom - top) < SMALLEST) return true;
  const path = declared.word("clip-path", /^(?:none$|\w+\()/) ?? "";
  return /^(?:inset\((?:[^()]* )?100%|inset\( ?[5-9]\d% ?\)|(?:circle|ellipse)\( ?0[a-z%]*[ )]|polygon\([0 ,px%]*\))/.test(
    path,
  );
}

function isMovedAway(declared: Declared, length: LengthOf, shifts: number[]): boolean {
  const position = declared.word("position", /^(?:static|relative|absolute|fixed)$/) ?? "static";
  const offset = (side: string): number => (position === "static" ? 0 : length(side) || 0);
  const [across = 0, down = 0] = shifts;
  const x = across + (length("margin-left") || 0) + (offset("left") || -offset("right"));
  const y = down + (length("margin-top") || 0) + (offset("top") || -offset("bottom"));
  // A page scrolls downwards, so what is moved that way is still found, unless it is fixed to the window.
  const highest = position === "absolute" || position === "fixed" ? -ABOVE_THE_TOP : -FAR;
  return x <= -FAR || x >= 3 * FAR || y <= highest || (position === "fixed" && y >= FAR);
}

function transformOf(declared: Declared, fontSize: number): { scale: number; shifts: number[] } {
  const own = (name: string): string => `${name}(${declared.word(name, /\d/) ?? ""})`;
  const functions = `${declared.word("transform", /^none$|\)$/) ?? ""} ${own("scale")} ${own("translate")}`;
  let [scale, across, down] = [declared.read("zoom", readShare) || 1, 0, 0];
  for (const [, name, axis, list = ""] of functions.matchAll(/(scale|translate|matrix)([xy]|3d)?\(([^()]+)\)/g)) {
    const terms = splitOutside(list, " ,").map((term) => readLength(term, fontSize, name === "scale" ? 1 : 100) ?? 1);
    const [first = 0, second, third = 0, fourth = 0] = terms;
    if (name === "scale") scale *= Math.min(Math.abs(first), Math.abs(second ?? first));
    else if (name === "matrix") scale *= axis ? 1 : Math.min(Math.hypot(first, second ?? 0), Math.hypot(third, fourth));
    else if (axis === "y") down += first;
    else [across, down] = [across + first, down + (second ?? 0)];
  }
  return { scale, shifts: [across, down] };
}
