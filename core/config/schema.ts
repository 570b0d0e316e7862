// One environment's table in postern.toml. The deployer reads it from the file, the Worker from POSTERN_CONFIG.
import * as v from "valibot";
import { address, domain, headerName, httpUrl, ipRange, pattern, variableName, wholeNumber } from "./values.js";

const FORMATS = ["raw", "json", "action-mailbox", "discourse", "postmark", "mailgun", "sendgrid"] as const;
const FAILURE_MODES = ["bounce", "defer", "spool"] as const;

const policy = v.strictObject({
  block_senders: v.optional(v.array(pattern)),
  allow_senders: v.optional(v.array(pattern)),
  max_bytes: v.optional(wholeNumber(1)),
  require: v.optional(v.array(v.picklist(["spf", "dkim", "dmarc"]))),
  signing_domains: v.optional(v.array(domain)),
  source_ips: v.optional(v.array(ipRange)),
  max_spam_score: v.optional(v.number()),
  drop_auto_replies: v.optional(v.boolean()),
  verify: v.optional(v.boolean()),
  max_hops: v.optional(wholeNumber(1)),
  max_per_sender_per_hour: v.optional(wholeNumber(1)),
});

/** How mail reaches an app: the same keys serve an environment's own `url` and each target's. */
const appKeys = {
  url: v.optional(httpUrl),
  pull: v.optional(v.boolean()),
  keep: v.optional(v.boolean()),
  managed: v.optional(v.boolean()),
  format: v.optional(v.picklist(FORMATS)),
  signature: v.optional(v.picklist(["v1", "v2"])),
  secret_env: v.optional(variableName),
  headers_env: v.optional(v.record(headerName, variableName)),
  basic_auth_env: v.optional(variableName),
  username: v.optional(v.pipe(v.string(), v.regex(/^[!-9;-~]+$/, "must be printable ASCII with no space or colon"))),
  raw_mime: v.optional(v.boolean()),
  attachments: v.optional(v.picklist(["inline", "omit", "link"])),
  link_above_bytes: v.optional(wholeNumber(0)),
  timeout_seconds: v.optional(v.pipe(v.number(), v.gtValue(0, "must be above 0"), v.maxValue(120, "is at most 120"))),
  on_failure: v.optional(v.picklist(FAILURE_MODES)),
  copy_to: v.optional(v.array(address)),
};

export const APP_KEYS = Object.keys(appKeys) as (keyof typeof appKeys)[];

const target = v.strictObject({
  match: pattern,
  ...appKeys,
  forward: v.optional(address),
  reject: v.optional(v.pipe(v.string(), v.nonEmpty("must give the sender a reason"))),
  drop: v.optional(v.literal(true)),
  policy: v.optional(policy),
});

export const environmentSchema = v.strictObject({
  ...appKeys,
  service: v.optional(v.pipe(v.string(), v.nonEmpty("must name a Worker"))),
  addresses: v.optional(v.array(address)),
  catch_all: v.optional(v.array(domain)),
  store: v.optional(v.boolean()),
  offload: v.optional(v.boolean()),
  retention_days: v.optional(v.pipe(v.number(), v.minValue(0, "must be 0 or more"), v.finite())),
  retry_hours: v.optional(v.pipe(v.number(), v.minValue(0, "must be 0 or more"), v.finite())),
  drain_per_minute: v.optional(wholeNumber(1)),
  alert_url: v.optional(httpUrl),
  alert_url_env: v.optional(variableName),
  sending: v.optional(v.boolean()),
  delivery_events: v.optional(v.boolean()),
  events_url: v.optional(httpUrl),
  send_from: v.optional(address),
  reply_address: v.optional(address),
  policy: v.optional(policy),
  target: v.optional(v.array(target)),
});

export type EnvironmentConfig = v.InferOutput<typeof environmentSchema>;
export type TargetConfig = v.InferOutput<typeof target>;
export type AppConfig = Pick<TargetConfig, keyof typeof appKeys>;
export type Policy = v.InferOutput<typeof policy>;
export type FormatName = (typeof FORMATS)[number];
export type FailureMode = (typeof FAILURE_MODES)[number];
