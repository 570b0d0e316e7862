import type { FC } from "hono/jsx";
import { wallTime, zone } from "../zone.js";

const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
] as const;

export const fullTime = (time: string): string => zone().full.format(new Date(time));
export const clockTime = (time: string): string => wallTime(time).slice(11, 16);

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
  const wall = wallTime(time);
  const year = wallTime(Date.now()).startsWith(wall.slice(0, 4)) ? "" : ` ${wall.slice(0, 4)}`;
  return (
    <time datetime={time} title={`${fullTime(time)}, ${ageOf(time)}`}>
      {`${zone().day.format(new Date(time))}${year}, ${wall.slice(11)}`}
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
