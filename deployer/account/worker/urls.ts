// Where the Worker may send mail, and when a change to that needs agreeing to.
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import {
  appsOf,
  DEFAULT_TARGET,
  hasTarget,
  isManaged,
  resolveTargets,
  takesMail,
} from "../../../core/config/targets.js";
import { PosternError } from "../../../core/lib/errors.js";
import { isLoopback } from "../../../core/lib/http.js";
import { type Plan, refusal } from "../../plan/plan.js";

/** Where a development Worker points between tunnels. No one can own this name, so mail for it is deferred. */
export const NO_TUNNEL = "https://tunnel-closed.invalid/";

const UNPOSTED = { pull: "its listeners", keep: "the store alone" };

const labelOf = (name: string): string => (name === DEFAULT_TARGET ? "url" : `the target ${name}`);

/** Each URL that mail is posted to, by what it serves. */
function destinations(config: EnvironmentConfig): Map<string, string> {
  // Reversed, since the first target with a pattern is the one that counts.
  const apps = appsOf(config).reverse();
  return new Map(apps.map(({ name, url }) => [labelOf(name), url]));
}

export function checkUrls(plan: Plan, config: EnvironmentConfig): void {
  if (!hasTarget(config)) {
    throw new PosternError("configuration", "There is nowhere to deliver mail.", {
      hint: "Set url or pull = true in postern.toml, or add --url https://app.example.com/inbound.",
    });
  }
  const urls = destinations(config);
  for (const key of ["alert_url", "events_url"] as const) if (config[key]) urls.set(key, config[key]);
  for (const [what, url] of urls) {
    const parsed = new URL(url);
    const local =
      "Cloudflare cannot reach this machine. To receive real mail here, use `postern dev --tunnel`, or pull = true.";
    if (parsed.protocol !== "https:") {
      const hint = isLoopback(parsed) ? local : "Mail must not cross the internet unencrypted.";
      throw refusal(`The URL must be https, but ${what} is on ${parsed.origin}.`, hint);
    }
    if (isLoopback(parsed)) plan.note(`${what} is on ${parsed.host}. ${local}`);
  }
}

function hosts(config: EnvironmentConfig): Map<string, string> {
  return new Map([
    ...resolveTargets(config).flatMap(({ kind, name }) =>
      kind === "pull" || kind === "keep" ? [[labelOf(name), UNPOSTED[kind]] as const] : [],
    ),
    ...[...destinations(config)].map(
      ([what, url]) => [what, URL.canParse(url) ? new URL(url).host : "nowhere"] as const,
    ),
  ]);
}

/** Says where mail would stop going, if anywhere. A mistake here hands mail to a stranger, or bounces it. */
export function hostChanges(before: EnvironmentConfig, after: EnvironmentConfig): string | undefined {
  const next = hosts(after);
  const changes = [...hosts(before)].flatMap(([what, from]) => {
    // A target that is taken out of the file is not a change of host.
    if (what !== "url" && !next.has(what)) return [];
    const to = next.get(what) ?? "nowhere";
    return from === to ? [] : `The host of ${what} changes from ${from} to ${to}.`;
  });
  return [...changes, ...newlyManaged(before, after)].join(" ") || undefined;
}

function newlyManaged(before: EnvironmentConfig, after: EnvironmentConfig): string[] {
  const open = resolveTargets(before).filter((target) => takesMail(target) && !target.isManaged);
  return resolveTargets(after)
    .filter((target) => isManaged(target) && open.some(({ name }) => name === target.name))
    .map(({ name }) => `Mail for the target ${name} will bounce, unless it is for a managed address.`);
}
