// The server runs on the reader's own machine, so its time zone is theirs.
import type { FC } from "hono/jsx";

const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
] as const;

const FULL = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "long" });
const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "short" });
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

export const fullTime = (time: string): string => FULL.format(new Date(time));
export const clockTime = (time: string): string => CLOCK.format(new Date(time));

/** As a `datetime-local` field holds it. */
export function fieldTime(time = ""): string | undefined {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toJSON()?.slice(0, 19);
}

export const duration = (ms: number): string => (ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(1)} s`);

function span(ms: number): string | undefined {
  const [unit, size] = UNITS.find(([, length]) => ms >= length) ?? [];
  return size && `${Math.floor(ms / size)} ${unit}`;
}

function ageOf(time: string): string {
  const age = Date.now() - Date.parse(time);
  return age < 60_000 ? "just now" : `${span(age)} ago`;
}

export const Age: FC<{ time: string }> = ({ time }) => (
  <time datetime={time} title={fullTime(time)}>
    {ageOf(time)}
  </time>
);

/** To the second, with the year only if it is not this one. */
export const Exact: FC<{ time: string }> = ({ time }) => {
  const date = new Date(time);
  const year = date.getFullYear() === new Date().getFullYear() ? "" : ` ${date.getFullYear()}`;
  return (
    <time datetime={time} title={`${fullTime(time)}, ${ageOf(time)}`}>
      {`${DAY.format(date)}${year}, ${fieldTime(time)?.slice(11)}`}
    </time>
  );
};

export const Due: FC<{ time: string }> = ({ time }) => {
  const wait = span(Date.parse(time) - Date.now());
  return (
    <time datetime={time} title={fullTime(time)}>
      {wait ? `in ${wait}` : "now"}
    </time>
  );
};
