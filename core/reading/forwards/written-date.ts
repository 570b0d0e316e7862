const LONGEST_DATE = 400;
/** The languages whose months are known. Others that write a date in numbers need no names. */
const LOCALES = "en de fr es it pt nl da nb sv fi pl cs sk hu ro tr ru uk el he ar id".split(" ");
/** Hours from UTC, for the names that stand for one zone only. */
const ZONES = new Map(
  Object.entries({
    UTC: 0,
    GMT: 0,
    WET: 0,
    WEST: 1,
    BST: 1,
    CET: 1,
    MEZ: 1,
    CEST: 2,
    MESZ: 2,
    EET: 2,
    OEZ: 2,
    EEST: 3,
    OESZ: 3,
    MSK: 3,
    JST: 9,
    KST: 9,
    EST: -5,
    EDT: -4,
    CDT: -5,
    MST: -7,
    MDT: -6,
    PST: -8,
    PDT: -7,
  }),
);
const CLOCK = /(?<![\d.])(\d\d?)(?:[:h時时]|시 )(\d\d)(?::(\d\d))?|(?<= )(\d\d?)\.(\d\d)(?:\.(\d\d))?(?![.\d])/;
const OFFSET = /(?:GMT|UTC| )([+-])(\d\d?):?(\d\d)?(?!\d)/;

/**
 * A date as a mail program writes it for people, in their language. Without a zone it is in the forwarder's, which
 * their own Date header, `sentAt`, gives. One that can be read two ways, such as 02/03/2026, is not read.
 */
export function readWrittenDate(written: string, sentAt: string): Date | undefined {
  const text = written.slice(0, LONGEST_DATE);
  // "9.03.26" and "16.12.08" look alike, and the time comes last.
  const clock = text.includes(":")
    ? CLOCK.exec(text.replace(/\d+\.\d+\.\d+/, (day) => "-".repeat(day.length)))
    : [...text.matchAll(new RegExp(CLOCK, "g"))].at(-1);
  if (!clock) return undefined;
  const [hour = 0, minute = 0, second = 0] = clock.slice(1).filter(Boolean).map(Number);
  const after = text.slice(clock.index + clock[0].length);
  const day = readDay(`${text.slice(0, clock.index)} ${after.replace(OFFSET, "")}`);
  if (!day || hour > 23 || minute > 59) return undefined;

  const isAfternoon = /^ ?p\.? ?m\b/i.test(after) || /下午|午後|오후/.test(text);
  const isMorning = /^ ?a\.? ?m\b(?! \d)/i.test(after) || /上午|午前|오전/.test(text);
  const hours = isAfternoon || isMorning ? (hour % 12) + (isAfternoon ? 12 : 0) : hour;
  const offset = minutesAhead(after) ?? minutesAhead(sentAt.slice(0, LONGEST_DATE)) ?? 0;
  return new Date(day.getTime() + ((hours * 60 + minute - offset) * 60 + second) * 1000);
}

function minutesAhead(text: string): number | undefined {
  const [, sign, hours, minutes = "0"] = OFFSET.exec(text) ?? [];
  if (sign) return Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes));
  const zone = text.match(/\b[A-Z]{3,4}\b/g)?.find((name) => ZONES.has(name));
  return zone === undefined ? undefined : 60 * (ZONES.get(zone) ?? 0);
}

function readDay(text: string): Date | undefined {
  const [, one = "", mark, two = "", three = ""] =
    /(?<!\d)(\d{1,4}) ?([./年년-]|thg) ?(\d\d?) ?[.,/月월-] ?(\d{1,4})/.exec(text) ?? [];
  const [first, second, third] = [Number(one), Number(two), Number(three)];
  if (one.length === 4) return toDay(first, second, third);
  if (mark) {
    const year = third < 100 ? 2000 + third : third;
    if (mark !== "/" || first > 12 || first === second) return toDay(year, second, first);
    return second > 12 ? toDay(year, first, second) : undefined;
  }
  // A weekday can be spelt like a month, as "mar" is in Spanish, but it comes first.
  const month = text
    .toLowerCase()
    .match(/[\p{L}\p{M}]{3,}/gu)
    ?.map((word) => months().get(word))
    .findLast(Boolean);
  return toDay(Number(/\d{4}/.exec(text)?.[0]), month ?? Number.NaN, Number(/(?<!\d)\d\d?(?!\d)/.exec(text)?.[0]));
}

function toDay(year: number, month: number, day: number): Date | undefined {
  const date = new Date(Date.UTC(year, month - 1, day));
  return year >= 1900 && date.getUTCMonth() === month - 1 ? date : undefined;
}

let monthNames: Map<string, number> | undefined;

/** The runtime knows the names. They are asked for once, when the first forward needs them. */
function months(): Map<string, number> {
  if (monthNames) return monthNames;
  monthNames = new Map([
    ["sep", 9],
    ["sept", 9],
  ]);
  for (const locale of LOCALES) {
    for (const month of ["long", "short"] as const) {
      const format = new Intl.DateTimeFormat(locale, { day: "numeric", month, timeZone: "UTC" });
      for (let number = 1; number <= 12; number++) {
        const name = /[\p{L}\p{M}]{3,}/u.exec(format.format(Date.UTC(2000, number - 1)).toLowerCase())?.[0];
        if (name && !monthNames.has(name)) monthNames.set(name, number);
      }
    }
  }
  return monthNames;
}
