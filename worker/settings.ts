import * as v from "valibot";
import { joinConfig, secretBinding } from "../core/config/bindings.js";
import { conflictsIn } from "../core/config/conflicts.js";
import { type EnvironmentConfig, environmentSchema } from "../core/config/schema.js";
import {
  appsOf,
  hasTarget,
  type PullApp,
  pullAppsOf,
  resolveTargets,
  type Target,
  targetFinder,
  usesStore,
} from "../core/config/targets.js";
import { PosternError } from "../core/lib/errors.js";
import { HOUR } from "../core/lib/time.js";
import { type Env, hasStore } from "./env.js";

export interface Settings {
  targets: Target[];
  targetFor(recipient: string): Target;
  appNames: string[];
  pullApps: PullApp[];
  /** With `records`, the store only notes what happens, and changes no outcome. */
  store: "off" | "records" | "on";
  offloads: boolean;
  sends: boolean;
  eventsUrl: string | undefined;
  /** The addresses that the configuration names. */
  named: Pick<EnvironmentConfig, "addresses" | "catch_all" | "send_from" | "reply_address">;
  retentionMs: number;
  retryMs: number;
  drainPerMinute: number;
  /** Where alerts go, or the binding that holds that. */
  alerts: { url: string } | { binding: `SECRET_${string}` } | undefined;
}

const misconfigured = (problem: string): PosternError =>
  new PosternError("configuration", `The Worker is misconfigured: ${problem}.`);

/** Text is trimmed, since a secret that was piped in often ends in a line break. */
export function requireBinding<Name extends keyof Env>(env: Env, name: Name): NonNullable<Env[Name]> {
  const value = typeof env[name] === "string" ? (env[name].trim() as Env[Name]) : env[name];
  if (!value) throw misconfigured(`${name} is not set`);
  return value;
}

/** All that the settings depend on, as plain data. */
const sourceOf = (env: Env) => ({
  url: env.INGRESS_URL,
  table: parseTable(env),
  hasApp: Boolean(env.APP),
  hasStore: hasStore(env),
  hasOffload: Boolean(env.OFFLOAD),
  recordsOnly: Boolean(env.RECORD_ONLY),
});

type Source = ReturnType<typeof sourceOf>;

const cache = new WeakMap<Env, Settings>();
let latest: { key: string; settings: Settings } | undefined;

/** Reads and checks the bindings, once per isolate. Throws if they are wrong. */
export function settingsOf(env: Env): Settings {
  const known = cache.get(env);
  if (known) return known;
  // Global scope and the handlers get the same bindings in different objects. A deploy may change them in an isolate.
  const source = sourceOf(env);
  const key = JSON.stringify(source);
  if (latest?.key !== key) latest = { key, settings: readSettings(source) };
  cache.set(env, latest.settings);
  return latest.settings;
}

function readSettings(source: Source): Settings {
  const { hasApp, hasStore, hasOffload, recordsOnly } = source;
  const config = readConfig(source);
  if (!hasTarget(config)) throw misconfigured("INGRESS_URL is not set");
  if (config.service && !hasApp) throw misconfigured("the configuration names a service, but APP is not bound");
  if (usesStore(config) && !hasStore) throw misconfigured("the store is on, but MAIL and LEDGER are not both bound");
  if (config.offload && !hasOffload) throw misconfigured("offload is on, but OFFLOAD is not bound");
  const targets = resolveTargets(config);
  const pullApps = pullAppsOf(config);
  const { alert_url, alert_url_env } = config;
  return {
    targets,
    targetFor: targetFinder(targets),
    appNames: [...appsOf(config), ...pullApps].map(({ name }) => name),
    pullApps,
    store: usesStore(config) ? (recordsOnly ? "records" : "on") : "off",
    sends: config.sending === true,
    eventsUrl: config.events_url,
    named: config,
    offloads: config.offload === true,
    retentionMs: Math.round((config.retention_days ?? 7) * 24 * HOUR),
    retryMs: Math.round((config.retry_hours ?? 72) * HOUR),
    drainPerMinute: config.drain_per_minute ?? 300,
    alerts: alert_url_env ? { binding: secretBinding(alert_url_env) } : alert_url ? { url: alert_url } : undefined,
  };
}

function readConfig({ url, table, hasStore }: Source): EnvironmentConfig {
  const { success, output, issues } = v.safeParse(environmentSchema, {
    ...(hasStore && { store: true }),
    ...table,
    ...(url && { url }),
  });
  if (!success) {
    // Only the key is named: a wrong value may be a secret in the wrong place.
    const key = v.getDotPath(issues[0]);
    throw misconfigured(
      key === "url" ? "INGRESS_URL is not a plain http(s) URL" : `"${key}" in POSTERN_CONFIG is not valid`,
    );
  }
  const [conflict] = conflictsIn(output);
  if (conflict) throw misconfigured(`${conflict.key} ${conflict.message}`);
  return output;
}

function parseTable(env: Env): object {
  try {
    const table = joinConfig({ ...env });
    if (typeof table === "object" && table !== null) return table;
  } catch {
    // The parser's own message would quote the text.
  }
  throw misconfigured("POSTERN_CONFIG is not a JSON object");
}
