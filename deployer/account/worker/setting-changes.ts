// What differs between two configurations, in the terms of postern.toml.
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { shownUrl } from "../../../core/lib/http.js";
import { overview } from "./overview.js";
import { readsAddresses, withoutAddresses } from "./worker-config.js";

export const STOPS_SENDING =
  "The Worker stops sending, for the app and for managed addresses, and held mail cannot be approved.";

export function settingChanges(before: EnvironmentConfig, after: EnvironmentConfig): string[] {
  // A Worker that is not told its addresses has them all the same, so they must not seem to come or go.
  const bothKnow = readsAddresses(before) && readsAddresses(after);
  const read = (config: EnvironmentConfig): Map<string, unknown> =>
    settingsIn(bothKnow ? config : withoutAddresses(config));
  const [was, is] = [read(before), read(after)];
  const values = [...new Set([...was.keys(), ...is.keys()])].flatMap((key) => {
    if (JSON.stringify(was.get(key)) === JSON.stringify(is.get(key))) return [];
    const [from, to] = [shown(key, was.get(key)), shown(key, is.get(key))];
    return `${key}: ${from} → ${to}${from === to ? " (the part that differs may be a secret)" : ""}`;
  });
  if (JSON.stringify(was.get("targets")) === JSON.stringify(is.get("targets"))) return values;
  // A target that comes or goes moves mail to or from another, which no one value shows.
  const [then, now] = [overview(before), overview(after)];
  return [
    ...values,
    ...then.filter((line) => !now.includes(line)).map((line) => `until now: ${line}`),
    ...now.filter((line) => !then.includes(line)).map((line) => `from now on: ${line}`),
  ];
}

/** Each value by its dotted name. Of two targets with one pattern, the first is the one that counts. */
function settingsIn({ target = [], ...own }: EnvironmentConfig): Map<string, unknown> {
  return new Map([
    ...leaves("", { ...own, targets: target.length > 0 ? target.map(({ match }) => match) : undefined }),
    ...target.toReversed().flatMap(({ match, ...settings }) => leaves(`target[${match}].`, settings)),
  ]);
}

const leaves = (prefix: string, table: object): [string, unknown][] =>
  Object.entries(table).flatMap(([key, value]): [string, unknown][] =>
    value?.constructor === Object ? leaves(`${prefix}${key}.`, value) : [[prefix + key, value]],
  );

/** A URL's query may hold a key, and a chat service's webhook has its key in the path. */
function shown(key: string, value: unknown): string {
  if (value === undefined) return "not set";
  if (typeof value !== "string" || !key.endsWith("url")) return JSON.stringify(value);
  if (!URL.canParse(value)) return "not a URL";
  return key === "alert_url" || key === "events_url" ? `${new URL(value).origin}/…` : shownUrl(value);
}
