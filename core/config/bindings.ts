// How a configuration travels to the Worker, and the names under which it does.
import { unicodeEscape } from "../lib/text.js";
import type { EnvironmentConfig } from "./schema.js";

/** Postern's own variables, as a project has them. */
export const INGRESS_SECRET = "CLOUDFLARE_INGRESS_SECRET";
export const REPLY_SECRET = "CLOUDFLARE_REPLY_SECRET";
export const ADMIN_TOKEN = "POSTERN_ADMIN_TOKEN";
export const PULL_TOKEN = "POSTERN_PULL_TOKEN";
/** Postern's own only with `sending = true`. Without that, a configuration may give the name to any secret. */
export const SEND_TOKEN = "POSTERN_SEND_TOKEN";
export const OWN_SECRETS = [INGRESS_SECRET, REPLY_SECRET, ADMIN_TOKEN, PULL_TOKEN];

export const BINDING = {
  url: "INGRESS_URL",
  secret: "INGRESS_SECRET",
  /** An environment's table from postern.toml, as JSON. */
  config: "POSTERN_CONFIG",
  /** An app on Workers, reached without going through the internet. */
  service: "APP",
  bucket: "MAIL",
  /** The bucket of a store that has been turned off, from which the ledger still deletes mail as it expires. */
  formerBucket: "FORMER_MAIL",
  ledger: "LEDGER",
  offload: "OFFLOAD",
  adminToken: "ADMIN_TOKEN",
  sendToken: "SEND_TOKEN",
  /** A `send_email` binding. */
  email: "EMAIL",
  publicUrl: "PUBLIC_URL",
  /** The server of DNS over HTTPS that `verify` asks, in place of Cloudflare's. */
  dnsUrl: "DNS_URL",
  /** Whose Worker it is, as `project/environment`. */
  owner: "POSTERN_OWNER",
  /** The version of Postern that was deployed. A Worker of 0.1.0 has none. */
  version: "POSTERN_VERSION",
  /** Which schema the Worker gives its ledger, if it has ever had one. */
  ledgerSchema: "POSTERN_LEDGER_SCHEMA",
  /** Local mode's: the store records mail although the configuration has none, and so must change no outcome. */
  recordOnly: "RECORD_ONLY",
} as const;

/** How many migrations this version's ledger has. The deployer cannot ask the Worker, which to it is a file. */
export const LEDGER_SCHEMA = 3;

/** Cloudflare allows 5 KB in one variable. */
const PART_BYTES = 5000;

const partName = (index: number): string => (index === 0 ? BINDING.config : `${BINDING.config}_${index + 1}`);

/** The binding that holds the value of a variable named in the configuration. */
export const secretBinding = (variable: string): `SECRET_${string}` => `SECRET_${variable}`;

/** The configuration as JSON, over as many variables as it needs. */
export function configBindings(config: EnvironmentConfig): Record<string, string> {
  // In ASCII a character is a byte, and the text can be cut anywhere.
  const json = JSON.stringify(config).replace(/[^!-~]/g, unicodeEscape);
  const parts = json.match(new RegExp(`.{1,${PART_BYTES}}`, "g")) ?? [];
  return Object.fromEntries(parts.map((part, index) => [partName(index), part]));
}

/** The configuration in a Worker's bindings, not yet validated. Throws if it is not JSON. */
export function joinConfig(bindings: Readonly<Record<string, unknown>>): unknown {
  const first = bindings[partName(0)];
  // Wrangler binds a TOML table as an object.
  if (typeof first !== "string") return first ?? {};
  let json = "";
  for (let index = 0; partName(index) in bindings; index++) json += bindings[partName(index)];
  return JSON.parse(json.trim() || "{}");
}
