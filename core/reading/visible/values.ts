// Lengths, colours and media queries, for a desktop's window in light colours. What is not valid is undefined.
import {
  useMode as addMode,
  modeHsl,
  modeHwb,
  modeLab,
  modeLch,
  modeOklab,
  modeOklch,
  modeP3,
  modeRgb,
  type Rgb,
} from "culori/fn";
import { splitOutside } from "../css/rules.js";

export const WINDOW = { width: 1024, height: 768 };
export const USUAL_FONT_SIZE = 16;

const PIXELS = new Map(
  Object.entries({ "": 1, px: 1, pt: 4 / 3, pc: 16, in: 96, cm: 37.8, mm: 3.78, q: 0.945, rem: USUAL_FONT_SIZE }),
);
const EMS = new Map(Object.entries({ em: 1, ex: 0.5, ch: 0.5, cap: 0.7, ic: 1, lh: 1.2 }));
const OPERATIONS: Record<string, (...terms: number[]) => number> = {
  min: Math.min,
  max: Math.max,
  clamp: (least = 0, wanted = 0, most = 0) => Math.max(least, Math.min(wanted, most)),
};

/** In pixels, given those of `1em` and of `100%`. A bare number is itself. */
export function readLength(value: string, em: number, whole: number): number | undefined {
  const length = evaluate(value, em, whole);
  return Number.isNaN(length) ? undefined : length;
}

function evaluate(value: string, em: number, whole: number): number {
  const [, digits, unit = ""] = /^([+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?)([a-z%]*)$/.exec(value) ?? [];
  if (digits) {
    if (unit === "%") return (Number(digits) * whole) / 100;
    if (/^[sld]?v(?:w|h|min|max)$/.test(unit)) return (Number(digits) * WINDOW.width) / 100;
    return Number(digits) * (PIXELS.get(unit) ?? em * (EMS.get(unit) ?? Number.NaN));
  }
  const [, name = "", inner] = /^(calc|min|max|clamp|)\((.*)\)$/s.exec(value) ?? [];
  if (inner === undefined) return Number.NaN;
  const sums = splitOutside(inner, ",").map((sum) => {
    const [first = "", ...rest] = splitOutside(sum.replace(/[*/]/g, " $& "), " ");
    const terms = [evaluate(first, em, whole)];
    for (let at = 0; at < rest.length; at += 2) {
      const [operator, operand] = [rest[at], evaluate(rest[at + 1] ?? "", em, whole)];
      if (operator === "*" || operator === "/") terms.push((terms.pop() ?? 0) * operand ** (operator === "*" ? 1 : -1));
      else terms.push(operator === "+" ? operand : operator === "-" ? -operand : Number.NaN);
    }
    return terms.reduce((total, term) => total + term);
  });
  return OPERATIONS[name]?.(...sums) ?? sums[0] ?? Number.NaN;
}

/** Red, green, blue and opacity, each from 0 to 1. */
export type Colour = readonly [number, number, number, number];

export const WHITE: Colour = [1, 1, 1, 1];
export const BLACK: Colour = [0, 0, 0, 1];
export const CLEAR: Colour = [0, 0, 0, 0];
const SYSTEM_PAPER = /^(?:canvas|window|field|menu|background|buttonface|highlighttext|threed(?:face|highlight))$/;
const SYSTEM_INK = /^(?:(?:canvas|window|field|menu|button|link)text|initial)$/;

/** Made on first use, so that an app which only shows mail does not pay for it. */
let toRgb: ((colour: string) => Rgb | undefined) | undefined;

export function readColour(value: string): Colour | undefined {
  if (SYSTEM_PAPER.test(value)) return WHITE;
  if (SYSTEM_INK.test(value)) return BLACK;
  if (value.startsWith("light-dark(")) return readColour(splitOutside(value.slice("light-dark(".length), ",")[0] ?? "");
  if (!toRgb) for (const mode of [modeHsl, modeHwb, modeLab, modeLch, modeOklab, modeOklch, modeP3]) addMode(mode);
  toRgb ??= addMode(modeRgb);
  // Three digits would be taken for a colour without its #, which only the long form ever is.
  const colour = /^[\da-f]{3,4}$/.test(value) ? undefined : toRgb(value);
  if (!colour) return undefined;
  const part = (amount = 0): number => Math.min(Math.max(amount, 0), 1);
  return [part(colour.r), part(colour.g), part(colour.b), part(colour.alpha ?? 1)];
}

/** An attribute such as `bgcolor` makes a colour of any text. This gives it as CSS. */
export function attributeColour(given = ""): string {
  const value = given.trim().toLowerCase().slice(0, 128);
  if (!value || value === "transparent") return "";
  if (/^(?:[a-z]+|#[\da-f]{3})$/.test(value) && readColour(value)) return value;
  const digits = value.replace(/^#/, "").replace(/[^\da-f]/g, "0");
  const length = Math.ceil(digits.length / 3);
  const channel = (at: number): string =>
    digits
      .slice(at * length, (at + 1) * length)
      .padEnd(length, "0")
      .slice(0, 2)
      .padStart(2, "0");
  return `#${channel(0)}${channel(1)}${channel(2)}`;
}

/** What is seen of one colour on top of another. */
export function over([red, green, blue, opacity]: Colour, paper: Colour): Colour {
  const mixed = (ink: number, below: number): number => ink * opacity + below * (1 - opacity);
  return [mixed(red, paper[0]), mixed(green, paper[1]), mixed(blue, paper[2]), 1];
}

export const difference = (one: Colour, other: Colour): number =>
  Math.max(...one.map((channel, at) => Math.abs(channel - (other[at] ?? 0))));

const MEASURES = new Map(Object.entries({ ...WINDOW, "pixel-ratio": 1 }));
const FEATURES = new Map(Object.entries({ orientation: "landscape", "prefers-color-scheme": "light" }));

/** Undefined for a query that asks what we do not know. */
export function mediaHolds(list: string): boolean | undefined {
  const answers = splitOutside(list.toLowerCase(), ",").map((query) => {
    const terms = splitOutside(query, " ").filter((term) => !/^(?:only|and|not)$/.test(term));
    const results = terms.map((term) => (term.startsWith("(") ? featureHolds(term) : /^(?:all|screen)$/.test(term)));
    if (terms.includes("or") || (results.includes(undefined) && !results.includes(false))) return undefined;
    return !results.includes(false) !== query.startsWith("not ");
  });
  return answers.length === 0 || answers.includes(true) || (answers.includes(undefined) ? undefined : false);
}

function featureHolds(term: string): boolean | undefined {
  const [, bound, name = "", value = ""] =
    /^\((?:-webkit-)?(min-|max-)?(?:device-)?([a-z-]+):(.+)\)$/.exec(term.replace(/\s/g, "")) ?? [];
  if (FEATURES.has(name)) return FEATURES.get(name) === value;
  const [actual, wanted] = [MEASURES.get(name), readLength(value, USUAL_FONT_SIZE, 0)];
  if (actual === undefined || wanted === undefined) return undefined;
  return bound === "min-" ? actual >= wanted : bound === "max-" ? actual <= wanted : actual === wanted;
}
