// The rules for an app's secrets. The deployer checks them before an upload, and the Worker again before an attempt.
import { basicAuth } from "../lib/http.js";
import { listSecrets } from "../lib/secrets.js";
import { webhookKey } from "../protocol/standard-webhooks.js";
import { BINDING, INGRESS_SECRET } from "./bindings.js";
import type { EnvironmentConfig } from "./schema.js";
import { type App, appsOf, pullAppsOf, type Secret } from "./targets.js";

type Read = (secret: Secret) => string;

interface CredentialProblem {
  message: string;
  hint: string;
  /** Mail would still arrive, so a Worker that has this problem goes on. */
  isTolerable?: boolean;
}

/** Whether an app speaks Postern's own protocol, and so is an inbox whose secret never travels. */
export const isSigned = ({ format }: App): boolean => format === "raw";

const gatewaySecrets = ({ basicAuth, headers }: App): Secret[] => [basicAuth ?? [], headers.map(([, it]) => it)].flat();

const secretsOf = (app: App): Secret[] => [app.secret, ...gatewaySecrets(app)];

/** The variables that the configuration names. */
export function secretNames(config: EnvironmentConfig): string[] {
  const secrets = [...appsOf(config).flatMap(secretsOf), ...pullAppsOf(config).map(({ secret }) => secret)];
  const names = secrets.flatMap(({ variable, binding }) => (binding === BINDING.secret ? [] : variable));
  return [...new Set(names.concat(config.alert_url_env ?? []))];
}

/** For whatever stands in front of the app. */
export const gatewayHeaders = (app: App, read: Read): Record<string, string> => ({
  ...(app.basicAuth && { Authorization: basicAuth(read(app.basicAuth)) }),
  ...Object.fromEntries(app.headers.map(([name, secret]) => [name, read(secret)])),
});

/** For a pull token or the send token. `others` are the secrets that whoever has it must not learn. */
export function* tokenProblems(
  variable: string,
  token: string | undefined,
  others: readonly string[],
): Generator<CredentialProblem> {
  if (token === undefined) return;
  const hint = "Make one with `openssl rand -hex 32`.";
  if (others.includes(token))
    yield { message: `${variable} has the same value as another of Postern's secrets.`, hint };
  if (!/^[!-~]{16,}$/.test(token))
    yield { message: `${variable} must be at least 16 characters of ASCII, with no space.`, hint };
}

export function* credentialProblems(app: App, read: Read, ingress: readonly string[]): Generator<CredentialProblem> {
  const { secret, format, headers } = app;
  // The configuration can rule out the ingress secret's name, but not a copy of its value.
  for (const shared of isSigned(app) ? gatewaySecrets(app) : secretsOf(app)) {
    if (!listSecrets(read(shared)).some((value) => ingress.includes(value))) continue;
    yield {
      message: `${shared.variable} has the same value as ${INGRESS_SECRET}, and whoever receives it could forge mail to your inbox.`,
      hint: `Give ${shared.variable} a value of its own.`,
      isTolerable: shared !== secret,
    };
  }
  // An inbox would read a comma as dividing two secrets, refuse the signature, and so bounce all mail.
  if (isSigned(app) && read(secret).includes(",")) {
    yield { message: `${secret.binding} has a comma.`, hint: "A Worker takes exactly one secret." };
  }
  if (format === "json" && webhookKey(read(secret)).length === 0) {
    yield {
      message: `${secret.variable} is not a Standard Webhooks secret, which is whsec_ followed by base64.`,
      hint: 'Make one with `echo "whsec_$(openssl rand -base64 32)"`, and give the app the same.',
    };
  }
  for (const sent of [...headers.map(([, it]) => it), ...(format === "discourse" ? [secret] : [])]) {
    if (!/[^ -~]/.test(read(sent))) continue;
    yield { message: `${sent.variable} is sent in a header, so it must be one line of ASCII.`, hint: "Copy it again." };
  }
}
