import { credentialProblems, gatewayHeaders } from "../../core/config/credentials.js";
import type { App, Secret } from "../../core/config/targets.js";
import { PosternError } from "../../core/lib/errors.js";
import { listSecrets } from "../../core/lib/secrets.js";
import type { Env } from "../env.js";
import { requireBinding } from "../settings.js";

/** Throws, naming the secret, if one is missing or cannot be used. */
export function credentialsOf(app: App, env: Env): { secret: string; headers: Record<string, string> } {
  const read = ({ binding }: Secret): string => requireBinding(env, binding);
  for (const { message, hint, isTolerable } of credentialProblems(app, read, listSecrets(env.INGRESS_SECRET))) {
    if (!isTolerable) throw new PosternError("configuration", `The Worker is misconfigured: ${message}`, { hint });
  }
  return { secret: read(app.secret), headers: gatewayHeaders(app, read) };
}

/** Shorter values would match by chance, and mangle the text. */
const SHORTEST_REDACTED = 8;

/** An app's error page may echo the request, and what it says is stored and shown. */
export function redact(text: string, secrets: readonly (string | null)[]): string {
  let clean = text;
  for (const secret of secrets) {
    if (secret && secret.length >= SHORTEST_REDACTED) clean = clean.replaceAll(secret, "[secret]");
  }
  return clean;
}
