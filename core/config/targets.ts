// What a configuration means, with every default applied. The Worker and the deployer read it only through this.

import { toAddress } from "../mail/address.js";
import { compilePattern } from "../mail/pattern.js";
import { BINDING, INGRESS_SECRET, PULL_TOKEN, secretBinding } from "./bindings.js";
import type { AppConfig, EnvironmentConfig, FailureMode, FormatName, Policy, TargetConfig } from "./schema.js";

/** The name of the target for mail that no `match` takes. */
export const DEFAULT_TARGET = "default";
export const RAILS_USER = "actionmailbox";

/** A secret's name in the project, and in the Worker. */
export interface Secret {
  variable: string;
  binding: typeof BINDING.secret | `SECRET_${string}`;
}

interface Matched {
  /** Its `match`, or "default". */
  name: string;
  /** All of them must hold. */
  policies: Policy[];
}

interface Taker extends Matched {
  /** Who else gets the mail that the app, or the store, has taken. */
  copyTo: string[];
  /** It takes mail only for addresses that were made through the API. */
  isManaged: boolean;
}

interface Receiver extends Taker {
  timeoutMs: number;
  onFailure: FailureMode;
}

/** An app that mail is posted to. */
export interface App extends Receiver {
  kind: "app";
  url: string;
  /** The Worker that is called in place of the internet. */
  service: string | undefined;
  format: FormatName;
  signature: "v1" | "v2";
  /** What the format signs or logs in with. */
  secret: Secret;
  username: string | undefined;
  /** For whatever stands in front of the app. */
  basicAuth: Secret | undefined;
  headers: [name: string, Secret][];
  rawMime: boolean;
  attachments: "inline" | "omit" | "link";
  linkAboveBytes: number;
}

/** An app with no URL, whose listeners come for its mail. */
export interface PullApp extends Receiver {
  kind: "pull";
  /** The token that they show. */
  secret: Secret;
}

export type AnyApp = App | PullApp;

/** A target with no app: its mail stays in the store. */
export interface Keeper extends Taker {
  kind: "keep";
}

/** What can be done with a message without calling an app. */
export type EdgeAction = { kind: "forward"; to: string } | { kind: "reject" | "drop"; reason: string };

export type Target = AnyApp | Keeper | (Matched & EdgeAction);

export const isApp = <T extends { kind: string }>(target: T): target is Extract<T, AnyApp> =>
  target.kind === "app" || target.kind === "pull";

/** Whether its mail goes to an app or is kept, and so is not dealt with at the edge. */
export const takesMail = <T extends { kind: string }>(target: T): target is Extract<T, AnyApp | Keeper> =>
  isApp(target) || target.kind === "keep";

export const isManaged = (target: Target): boolean => takesMail(target) && target.isManaged;

/** In the order in which they are matched. The last is the default, which takes the rest. */
export function resolveTargets(config: EnvironmentConfig): [...Target[], Target] {
  const resolve = (own: TargetConfig, service?: string): Target => {
    const matched = { name: own.match, policies: [config.policy ?? [], own.policy ?? []].flat() };
    if (own.url) return { ...matched, ...resolveApp(own.url, own, config), service };
    if (own.pull) return { ...matched, ...resolvePull(own, config) };
    if (own.keep) return { ...matched, kind: "keep", ...takerKeys(own) };
    if (own.forward) return { ...matched, kind: "forward", to: own.forward };
    if (own.drop) return { ...matched, kind: "drop", reason: "The target drops its mail." };
    return { ...matched, kind: "reject", reason: own.reject ?? "Unknown address." };
  };
  const listed = (config.target ?? []).map((own) => resolve(own));
  return [...listed, resolve({ ...config, match: DEFAULT_TARGET, policy: undefined }, config.service)];
}

/** Gives the function that finds a recipient's target. The first match wins. */
export function targetFinder(targets: [...Target[], Target]): (recipient: string) => Target {
  const matchers = targets.slice(0, -1).map(({ name }) => compilePattern(name));
  return (recipient) => targets.at(matchers.findIndex((matches) => matches(recipient))) as Target;
}

const named = (variable: string): Secret => ({ variable, binding: secretBinding(variable) });

const takerKeys = (own: AppConfig): Omit<Taker, keyof Matched> => ({
  copyTo: [...new Set(own.copy_to)],
  isManaged: own.managed === true,
});

const sharedKeys = (own: AppConfig, config: EnvironmentConfig): Omit<Receiver, keyof Matched | "onFailure"> => ({
  timeoutMs: Math.ceil(1000 * (own.timeout_seconds ?? config.timeout_seconds ?? 15)),
  ...takerKeys(own),
});

const resolvePull = (own: AppConfig, config: EnvironmentConfig): Omit<PullApp, keyof Matched> => ({
  kind: "pull",
  secret: named(own.secret_env ?? PULL_TOKEN),
  onFailure: "spool",
  ...sharedKeys(own, config),
});

function resolveApp(url: string, own: AppConfig, config: EnvironmentConfig): Omit<App, keyof Matched | "service"> {
  const { format = "raw", secret_env, basic_auth_env } = own;
  const path = URL.canParse(url) ? new URL(url).pathname : "";
  const isRails = path.includes("/rails/action_mailbox/");
  // Other vendors' receivers answer a wrong key with a plain 4xx, which must not bounce good mail.
  const inherited = format === "raw" || config.on_failure === "spool" ? (config.on_failure ?? "bounce") : "defer";
  return {
    kind: "app",
    url,
    format,
    signature: own.signature ?? "v2",
    secret: secret_env ? named(secret_env) : { variable: INGRESS_SECRET, binding: BINDING.secret },
    username: own.username ?? (format === "discourse" ? "system" : isRails ? RAILS_USER : undefined),
    basicAuth: basic_auth_env ? named(basic_auth_env) : undefined,
    headers: Object.entries(own.headers_env ?? {}).map(([name, variable]) => [name, named(variable)]),
    // Rails' ingresses read nothing but the whole message, and Mailgun sends that to a URL that ends in `mime`.
    rawMime: own.raw_mime ?? (format !== "json" && (isRails || (format === "mailgun" && /mime\/?$/.test(path)))),
    attachments: own.attachments ?? "inline",
    linkAboveBytes: own.link_above_bytes ?? Number.POSITIVE_INFINITY,
    onFailure: own.on_failure ?? inherited,
    ...sharedKeys(own, config),
  };
}

/** The apps that mail is posted to. The default comes first. */
export function appsOf(config: EnvironmentConfig): App[] {
  const targets = resolveTargets(config);
  return [...targets.splice(-1), ...targets].filter((target) => target.kind === "app");
}

export const pullAppsOf = (config: EnvironmentConfig): PullApp[] =>
  resolveTargets(config).filter((target) => target.kind === "pull");

const STORE_KEYS = ["alert_url", "alert_url_env", "sending", "delivery_events", "events_url"] as const;

/** The key of an environment or a target that needs the store, if it has one. */
export function keyThatNeedsStore(own: EnvironmentConfig | TargetConfig): string | undefined {
  const needs = {
    pull: own.pull,
    keep: own.keep,
    managed: own.managed,
    on_failure: own.on_failure === "spool",
    attachments: own.attachments === "link",
    link_above_bytes: own.link_above_bytes !== undefined,
    "policy.max_per_sender_per_hour": own.policy?.max_per_sender_per_hour,
    ...(!("match" in own) && Object.fromEntries(STORE_KEYS.map((key) => [key, own[key]]))),
  };
  return Object.entries(needs).find(([, isSet]) => isSet)?.[0];
}

export const usesStore = (config: EnvironmentConfig): boolean =>
  config.store ?? [config, ...(config.target ?? [])].some(keyThatNeedsStore);

export const readsEvents = ({ delivery_events, events_url }: EnvironmentConfig): boolean =>
  delivery_events ?? events_url !== undefined;

/** The domains of `send_from` and of the routed addresses. */
export const sendingDomains = ({ send_from, addresses = [], catch_all = [] }: EnvironmentConfig): string[] => [
  ...new Set([...[send_from ?? [], addresses].flat().map((address) => toAddress(address).domain), ...catch_all]),
];

export const hasTarget = ({ url, pull, keep, target = [] }: EnvironmentConfig): boolean =>
  Boolean(url || pull || keep) || target.length > 0;

/** Whether the Worker checks the signatures. Mail that is refused whoever wrote it is worth no DNS query. */
export const verifies = ({ kind, policies }: Target): boolean =>
  kind !== "reject" && policies.some(({ verify }) => verify);
