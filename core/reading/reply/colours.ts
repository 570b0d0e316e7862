import { KiB } from "../../lib/bytes.js";
import { type Element, walkHtml } from "../../mail/html/events.js";
import { readField } from "./header-block.js";
import { HIGHLIGHT } from "./html-roles.js";
import { LONGEST_MARKER } from "./lines.js";
import { BANNER, isLegalNotice } from "./phrases.js";

/** The reply and the message that it answers come first, and take up far less than this. */
const LONGEST_HTML = 256 * KiB;
const NAMED: Record<string, string> = { red: "#ff0000", darkred: "#8b0000", maroon: "#800000" };
const PLAIN = /^(?:black|white|silver|\w*gr[ae]y|windowtext|inherit|initial|unset|currentcolor|auto|transparent|var)$/;

/**
 * Whether the message below the first "From:" has words in a colour that sets them apart as answers: red, a
 * highlighter's, that of the reply above, or any other that starts right after a question or in mid-paragraph after a
 * sentence.
 */
export function hasColouredAnswers(html: string, authorLabel?: string): boolean {
  let colour = "";
  let [blocks, links] = [0, 0];
  let replyColour: string | undefined;
  let before = { colour: "", ending: "", isInParagraph: false };
  let [found, hasBody] = [false, false];
  let paragraph = { text: "", isColoured: false };

  /** Gateways like red too, for the banner above a message and the notice below it. */
  function endParagraph(): void {
    const { text, isColoured } = paragraph;
    const isBanner = !hasBody && BANNER.hint.test(text);
    found ||= isColoured && !isBanner && !isLegalNotice(text);
    hasBody ||= blocks > 0 && text !== "" && !isBanner && !readField(text.trim());
    paragraph = { text: "", isColoured: false };
    before.isInParagraph = false;
  }

  walkHtml(html.slice(0, LONGEST_HTML), {
    open(element) {
      if (/^(?:p|div|br|li|td)$/.test(element.name)) endParagraph();
      const outer = colour;
      const step = /^(?:a|style|title|h\d)$/.test(element.name) ? 1 : 0;
      colour = HIGHLIGHT.test(element.attributes.get("style") ?? "") ? "highlight" : (colourOf(element) ?? outer);
      links += step;
      return () => {
        colour = outer;
        links -= step;
      };
    },
    text(text) {
      const words = text.trim();
      if (!words || links > 0 || blocks > 1) return;
      const field = readField(words.slice(0, 40));
      if (field && (field.kind === "from" || field.label === authorLabel)) blocks++;
      else if (blocks === 0) replyColour ??= colour;
      else if (blocks === 1 && colour && colour !== before.colour && /[\p{L}\d]/u.test(words)) {
        const followsOn = /[?？]/.test(before.ending) || (before.isInParagraph && /[.!。]/.test(before.ending));
        paragraph.isColoured ||= followsOn || colour === replyColour || colour === "highlight" || isRed(colour);
      }
      if (paragraph.text.length < LONGEST_MARKER) paragraph.text += text.slice(0, LONGEST_MARKER).replace(/\s+/g, " ");
      before = { colour, ending: words.slice(-1), isInParagraph: true };
    },
  });
  endParagraph();
  return found;
}

/** As `r,g,b` or a name. Black and the greys are all "", and an element that sets no colour gives `undefined`. */
function colourOf({ attributes }: Element): string | undefined {
  const style = attributes.get("style") ?? "";
  const written = (
    /(?<![\w-])color: ?(rgba?\([\d, .]+|#?\w+)/i.exec(style)?.[1] ?? attributes.get("color")
  )?.toLowerCase();
  if (written === undefined) return undefined;
  const value = Object.hasOwn(NAMED, written) ? (NAMED[written] ?? "") : written;
  const digits = /^#?([\da-f]{6})$/.exec(value.replace(/^#(\w)(\w)(\w)$/, "$1$1$2$2$3$3"))?.[1];
  const channels =
    digits?.match(/../g)?.map((pair) => Number.parseInt(pair, 16)) ?? value.match(/\d+/g)?.slice(0, 3).map(Number);
  if (!channels) return PLAIN.test(value) ? "" : value;
  return Math.max(...channels) - Math.min(...channels) < 48 ? "" : channels.join();
}

function isRed(colour: string): boolean {
  const [red = 0, green = 0, blue = 0] = colour.split(",").map(Number);
  return red >= 128 && green < 48 && blue < 48;
}
