// Writes a message's HTML again with only what a person would see, and only the markup that lays out its text.
import { attribute, written } from "../safe-html/tree.js";
import { Cascade } from "./cascade.js";
import { withoutHiddenCharacters } from "./characters.js";
import { type Branch, isBlock, readDocument } from "./document.js";
import { BLANK_PAGE, isLegible, isSeenPicture, isTooSmall, type Look, lookOf } from "./look.js";
import { type Place, placesIn } from "./matching.js";

/** A few seconds' work at worst. The most costly mail in the corpus takes 20,000. */
const MOST_STEPS = 10_000_000;
/** Ends a text that a limit has cut. */
export const CUT = "[…]";
const WORD = /[\p{L}\p{N}\p{So}]/u;

class TooCostly extends Error {}

/** A link that has something to click on. Its `label` is the words that show, and is empty for a picture. */
export interface Anchor {
  href: string;
  label: string;
}

/** What cannot be judged within the limits is left out, with all that follows it. */
export function shownHtml(html: string): { html: string; anchors: Anchor[]; isPartial: boolean } {
  const { root, sheets, isCut } = readDocument(html);
  const pieces: string[] = [];
  const anchors = new Set<Anchor>();
  let anchor: Anchor | undefined;
  let [isPartial, steps] = [isCut, 0];

  function spend(more: number): void {
    steps += more;
    if (steps > MOST_STEPS) throw new TooCostly();
  }

  function addText(given: string, look: Look | undefined): void {
    const visible = withoutHiddenCharacters(given);
    const isShown = look !== undefined && isLegible(look);
    isPartial ||= visible.isPartial || (!isShown && WORD.test(visible.text));
    if (isShown && anchor) {
      anchor.label += visible.text;
      if (visible.text.trim()) anchors.add(anchor);
    }
    if (isShown) pieces.push(look.keepsLines ? written(visible.text).replaceAll("\n", "<br>") : written(visible.text));
    // Letters of no size can stand in the middle of a word. Any others leave a gap.
    else if (look && !(isTooSmall(look) && visible.text.trim())) pieces.push(" ");
  }

  function addElement(place: Place, outer: Look | undefined, cascade: Cascade): void {
    const { element } = place;
    const declared = outer && cascade.declaredFor(place, outer.variables);
    const look = declared && lookOf(element, declared, outer);
    const name = look && tagFor(element, look);
    // The rest of the style stays behind, or the reader of this would judge it again.
    const style = declared?.word("border", /^none/) && "border:none";
    const kept = ["class", "id", "type"].map((key) => attribute(key, element.attributes.get(key)?.slice(0, 200)));
    if (name) pieces.push(`<${name}${kept.join("")}${attribute("style", style)}>`);
    const outerAnchor = anchor;
    if (element.name === "a") anchor = { href: element.attributes.get("href") ?? "", label: "" };
    if (anchor && look && isSeenPicture(element, declared, look)) anchors.add(anchor);

    const places = placesIn(element, place, spend);
    const only = onlyShownIn(element, places);
    let at = 0;
    for (const child of element.children) {
      const inner = typeof child === "string" ? undefined : places[at++];
      const around = only === undefined || only === inner ? look : undefined;
      if (inner) addElement(inner, around, cascade);
      else if (typeof child === "string") addText(child, around);
    }
    anchor = outerAnchor;
    if (name && name !== "br") pieces.push(`</${name}>`);
  }

  try {
    const cascade = new Cascade(sheets, spend);
    for (const place of placesIn({ ...root, children: [root] }, undefined, spend))
      addElement(place, BLANK_PAGE, cascade);
    return { html: pieces.join("") + (isCut ? `<p>${CUT}` : ""), anchors: [...anchors], isPartial };
  } catch (thrown) {
    if (!(thrown instanceof TooCostly)) throw thrown;
    return { html: `${pieces.join("")}<p>${CUT}`, anchors: [...anchors], isPartial: true };
  }
}

/** A style can make a block of any element, or run a block into its line. */
function tagFor({ name }: Branch, { display }: Look): string {
  if (name === "br") return name;
  if (display === "inline" || display === "contents") return "span";
  if (isBlock(name)) return name === "xmp" ? "pre" : /^(?:h\d|p|pre|hr|blockquote|li|t[dh])$/.test(name) ? name : "div";
  return display.startsWith("inline") ? "td" : "div";
}

/** Until someone clicks, a menu shows one choice and a fold its heading. Null for none, and undefined for all. */
function onlyShownIn({ name, attributes }: Branch, places: Place[]): Place | null | undefined {
  if (name === "select") return places.find(({ element }) => element.attributes.has("selected")) ?? places[0] ?? null;
  if (name !== "details" || attributes.has("open")) return undefined;
  return places.find(({ element }) => element.name === "summary") ?? null;
}
