// Times are shown and read in the browser's zone, which through `ssh -L` need not be this machine's.
import { AsyncLocalStorage } from "node:async_hooks";
import type { MiddlewareHandler } from "hono";
import { getCookie } from "hono/cookie";
import { ZONE_COOKIE } from "./wire.js";

function formatsOf(timeZone: string | undefined) {
  const format = (options: Intl.DateTimeFormatOptions, locale = "en-GB"): Intl.DateTimeFormat =>
    new Intl.DateTimeFormat(locale, { ...options, timeZone });
  const full = format({ dateStyle: "medium", timeStyle: "long" });
  return {
    name: timeZone ?? full.resolvedOptions().timeZone,
    full,
    day: format({ day: "numeric", month: "short" }),
    // Swedish writes a time as ISO 8601 does.
    wall: format({ dateStyle: "short", timeStyle: "medium" }, "sv-SE"),
  };
}

type Zone = ReturnType<typeof formatsOf>;

const current = new AsyncLocalStorage<Zone>();

function zoneNamed(name: string | undefined): Zone {
  try {
    return formatsOf(name);
  } catch {
    return formatsOf(undefined);
  }
}

export const inBrowsersZone: MiddlewareHandler = (c, next) => current.run(zoneNamed(getCookie(c, ZONE_COOKIE)), next);

/** That of the request in hand. */
export const zone = (): Zone => current.getStore() ?? formatsOf(undefined);

/** Such as `2026-12-24 10:00:00`. */
export const wallTime = (time: string | number): string => zone().wall.format(new Date(time));

const TYPED = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:\d\d)?)?$/;

/** A date, with or without a time and an offset. Half of one is NaN, where `Date.parse` would guess at the rest. */
export function readTime(typed: string): number {
  const [, date, clock = "00:00", offset] = TYPED.exec(typed) ?? [];
  const time = date ? Date.parse(`${date}T${clock}${offset ?? "Z"}`) : Number.NaN;
  if (offset || !(time >= 0)) return time;
  const offsetAt = (at: number): number => Date.parse(`${wallTime(at).replace(" ", "T")}Z`) - (at - (at % 1000));
  // Twice, since the clocks may change between the first guess and the time itself.
  return time - offsetAt(time - offsetAt(time));
}
