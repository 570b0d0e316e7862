import { OWN_SECRETS, PULL_TOKEN, SEND_TOKEN } from "./bindings.js";
import { secretNames } from "./credentials.js";
import { APP_KEYS, type AppConfig, type EnvironmentConfig, type FormatName, type TargetConfig } from "./schema.js";
import { keyThatNeedsStore, readsEvents } from "./targets.js";

/** A setting that is valid alone, but not beside the others. `message` reads on from the key. */
interface Conflict {
  key: string;
  message: string;
}

const OWN_HEADER =
  /^(?:host|content-(?:type|length)|transfer-encoding|x-cf-email-.*|webhook-(?:id|timestamp|signature))$/i;

const WITHOUT_BASIC_AUTH: FormatName[] = ["raw", "json", "discourse", "mailgun"];

const ONLY_FOR: [keyof AppConfig, FormatName[]][] = [
  ["signature", ["raw"]],
  ["link_above_bytes", ["raw"]],
  ["attachments", ["json"]],
  ["raw_mime", ["json", "postmark", "mailgun", "sendgrid"]],
  ["username", ["discourse", "postmark", "sendgrid"]],
  ["basic_auth_env", WITHOUT_BASIC_AUTH],
];

const PULL_KEYS: (keyof AppConfig)[] = ["pull", "secret_env", "timeout_seconds", "on_failure", "copy_to", "managed"];
const KEEP_KEYS: (keyof AppConfig)[] = ["keep", "copy_to", "managed"];
/** In an environment these also serve as its targets' defaults. */
const INHERITED_KEYS: (keyof AppConfig)[] = ["timeout_seconds", "on_failure"];

export function conflictsIn(config: EnvironmentConfig): Conflict[] {
  const conflicts = [...appConflicts(config, config)];
  const unposted = config.keep ? "keep" : config.pull && "pull";
  if (unposted && config.service) conflicts.push({ key: "service", message: `has no effect with ${unposted} = true` });
  if (config.managed && !config.url && !unposted) {
    conflicts.push({ key: "managed", message: "goes beside url, pull or keep, in the environment or in a target" });
  }
  if (config.events_url && !readsEvents(config)) {
    conflicts.push({ key: "events_url", message: "needs the events: remove delivery_events = false" });
  }
  if (config.sending && secretNames(config).includes(SEND_TOKEN)) {
    conflicts.push({
      key: "sending",
      message: `needs ${SEND_TOKEN} for itself: rename that variable where it is named`,
    });
  }
  conflicts.push(...alertConflicts(config), ...storeConflicts(config, config));
  for (const [index, target] of (config.target ?? []).entries()) {
    for (const { key, message } of [...targetConflicts(target, config), ...storeConflicts(target, config)]) {
      conflicts.push({ key: `target[${index}]${key && `.${key}`}`, message });
    }
  }
  return conflicts;
}

function* targetConflicts(target: TargetConfig, config: EnvironmentConfig): Generator<Conflict> {
  const actions = (["url", "pull", "keep", "forward", "reject", "drop"] as const).filter((key) => target[key]);
  if (actions.length !== 1) {
    yield { key: "", message: "needs exactly one of url, pull, keep, forward, reject and drop" };
  } else if (target.url || target.pull || target.keep) {
    yield* appConflicts(target, config);
  } else {
    for (const key of APP_KEYS) {
      if (target[key] !== undefined) yield { key, message: `goes with url, and has no effect on ${actions[0]}` };
    }
  }
}

function* storeConflicts(own: EnvironmentConfig | TargetConfig, { store }: EnvironmentConfig): Generator<Conflict> {
  const key = store === false && keyThatNeedsStore(own);
  if (key) yield { key, message: "needs the store: remove store = false" };
}

function* alertConflicts({ alert_url, alert_url_env = "" }: EnvironmentConfig): Generator<Conflict> {
  const key = "alert_url_env";
  if (alert_url && alert_url_env) yield { key, message: "takes the place of alert_url: remove one of them" };
  if (OWN_SECRETS.includes(alert_url_env)) yield { key, message: "must name a variable that holds a URL" };
}

function* appConflicts(app: AppConfig, config: EnvironmentConfig): Generator<Conflict> {
  const routed = app.copy_to?.find((address) => config.addresses?.includes(address));
  if (routed)
    yield { key: "copy_to", message: `has ${routed}, which is among addresses, so its mail would go in a circle` };
  yield* app.keep ? keepConflicts(app, config) : app.pull ? pullConflicts(app) : postConflicts(app);
}

function* keepConflicts(app: AppConfig, config: EnvironmentConfig): Generator<Conflict> {
  const allowed = app === config ? [...KEEP_KEYS, ...INHERITED_KEYS] : KEEP_KEYS;
  for (const key of APP_KEYS.filter(
    (each) => app[each] !== undefined && app[each] !== false && !allowed.includes(each),
  )) {
    yield { key, message: "cannot be used with keep = true, since there is no app" };
  }
  if (config.retention_days === 0) {
    yield { key: "keep", message: "would lose all mail, since retention_days = 0 deletes it at once: raise that" };
  }
}

function* pullConflicts(app: AppConfig): Generator<Conflict> {
  const { secret_env = PULL_TOKEN, on_failure = "spool" } = app;
  for (const key of APP_KEYS.filter(
    (each) => app[each] !== undefined && each !== "keep" && !PULL_KEYS.includes(each),
  )) {
    yield { key, message: "cannot be used with pull = true, since nothing is posted" };
  }
  if (on_failure !== "spool") yield { key: "on_failure", message: 'is always "spool" with pull = true' };
  if (secret_env !== PULL_TOKEN && OWN_SECRETS.includes(secret_env)) {
    yield { key: "secret_env", message: "would give listeners one of Postern's other secrets: name another variable" };
  }
}

function* postConflicts(app: AppConfig): Generator<Conflict> {
  const { format = "raw", secret_env } = app;
  if (format !== "raw" && (!secret_env || OWN_SECRETS.includes(secret_env))) {
    yield { key: "secret_env", message: `must name a variable with that app's own key, since format is "${format}"` };
  }
  yield* headerConflicts(app);
  for (const [key, formats] of ONLY_FOR) {
    if (app[key] !== undefined && !formats.includes(format)) {
      yield { key, message: `has no effect on format "${format}"; it is for ${formats.join(", ")}` };
    }
  }
  if (app.signature === "v1" && app.link_above_bytes !== undefined) {
    yield { key: "link_above_bytes", message: 'cannot be used with signature = "v1", which has no links' };
  }
}

function* headerConflicts({ format = "raw", basic_auth_env, headers_env = {} }: AppConfig): Generator<Conflict> {
  const revealed = "would send one of Postern's own secrets in the clear: name another variable";
  if (basic_auth_env && OWN_SECRETS.includes(basic_auth_env)) yield { key: "basic_auth_env", message: revealed };

  const logsIn = basic_auth_env !== undefined || !WITHOUT_BASIC_AUTH.includes(format);
  for (const [name, variable] of Object.entries(headers_env)) {
    const key = `headers_env.${name}`;
    if (OWN_SECRETS.includes(variable)) yield { key, message: revealed };
    if (OWN_HEADER.test(name) || (logsIn && /^authorization$/i.test(name))) {
      yield { key, message: "is a header that this request sets itself" };
    }
  }
}
