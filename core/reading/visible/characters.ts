/** What a person sees of some text. */
export interface Visible {
  text: string;
  /** Whether something was left out: hidden words or characters, or what lay beyond a limit. */
  isPartial: boolean;
}

/** Characters that are not drawn, but that shape what is. None of them can stand in a row, and so spell anything. */
const SHAPING = [
  // The flags of England, Scotland and Wales are written with tag characters.
  /(?<=\u{1f3f4})\u{e0067}\u{e0062}(?:\u{e0065}\u{e006e}\u{e0067}|\u{e0073}\u{e0063}\u{e0074}|\u{e0077}\u{e006c}\u{e0073})\u{e007f}/u,
  // The form of an emoji or an ideograph, and the joiners in emoji and in scripts such as Persian.
  /(?<=\p{Extended_Pictographic})[\ufe0e\ufe0f]|(?<=[\d#*])\ufe0f(?=\u20e3)|(?<=\p{Ideographic})[\u{e0100}-\u{e010f}]/u,
  /(?<=[\p{Extended_Pictographic}\p{Emoji_Modifier}]\ufe0f?)\u200d(?=\p{Extended_Pictographic})/u,
  /(?<=[\p{L}\p{M}])(?<![\p{Script=Latin}\p{DI}])[\u200c\u200d](?!\p{DI})/u,
].map(({ source }) => source);

/** Half of a surrogate pair goes too, or taking out what stands between two halves would make a whole. */
const UNDRAWN = String.raw`(?![\t\n\r])[\p{DI}\p{Cc}\p{Cs}\ufff9-\ufffb]`;
const HIDDEN = new RegExp(`(?=${UNDRAWN})(?:(${SHAPING.join("|")})|(?:${UNDRAWN}){1,1000})`, "gu");
/** Mail programs scatter these about, as hints on where to break a line or which way it runs. */
const HINT = /^(?:[\xad\u061c\u200b-\u200f\u202a-\u202c\u2060\u2066-\u2069\ufeff]|\u034f){1,2}$/;

/**
 * Takes out the characters that no one sees but a program reads, such as Unicode's tag characters, which can spell a
 * whole sentence. It is for any text from mail: a body, a subject, a name or a file name.
 */
export function withoutHiddenCharacters(given: string): Visible {
  let isPartial = false;
  const text = given.replace(HIDDEN, (hidden, shaping = "") => {
    isPartial ||= !shaping && !HINT.test(hidden);
    return shaping;
  });
  return { text, isPartial };
}
