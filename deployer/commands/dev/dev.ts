import { relative } from "node:path";
import { SEND_TOKEN_PREFIX } from "../../../core/admin/sent.js";
import { ADMIN_TOKEN, INGRESS_SECRET, PULL_TOKEN, SEND_TOKEN } from "../../../core/config/bindings.js";
import { secretNames } from "../../../core/config/credentials.js";
import type { EnvironmentConfig, FailureMode } from "../../../core/config/schema.js";
import { hasTarget, isManaged, pullAppsOf, resolveTargets, targetFinder } from "../../../core/config/targets.js";
import { domain } from "../../../core/config/values.js";
import { listSecrets } from "../../../core/lib/secrets.js";
import type { SimulatedChecks } from "../../../core/simulation/trace-headers.js";
import { overview } from "../../account/worker/overview.js";
import { namedSecrets } from "../../account/worker/secrets.js";
import { checkSendToken } from "../../account/worker/tokens.js";
import { localConsole } from "../../console/start-console.js";
import { UsageError } from "../../lib/failure.js";
import { DEFAULT_DNS_PORT, DEFAULT_OUTBOX_PORT, DEFAULT_WORKER_PORT, LOOPBACK, startOnPorts } from "../../lib/ports.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { type Adviser, adviceOn, describeApps, sourceOf } from "../../local/advice.js";
import { dataFlag, dataFolder } from "../../local/data-folder.js";
import type { MailEvent } from "../../local/email-routing.js";
import { startLocalMode } from "../../local/local-mode.js";
import { eventLine, mailLine, sentLine } from "../../local/mail-line.js";
import type { Environment } from "../../project/project.js";
import { parseArgument, type SharedOptions, urlFlag } from "../options.js";
import { developmentEnvironment, developmentSecret, isLocalOnly, noApp } from "./environment.js";
import { saveUrl } from "./saved-urls.js";
import { watchSettings } from "./watch.js";

const INDENT = " ".repeat(11);
const UNSIGNED = "simulated, so verify = true proves no sender unless you add --sign";

interface DevOptions extends SharedOptions, SimulatedChecks {
  url?: string;
  smtpPort: number;
  outboxPort?: number;
  workerPort?: number;
  dnsPort?: number;
  sign?: boolean;
  port: number;
  onFailure?: FailureMode;
}

/** Starts local mode, which runs until the process is interrupted. */
export async function dev(options: DevOptions): Promise<void> {
  const environment = developmentEnvironment(options);
  const config = configOf(environment, options);
  const checks = checksOf(options);
  const named = namedSecrets(environment, config);
  if (secretNames(config).includes(PULL_TOKEN)) named[PULL_TOKEN] = developmentSecret(environment, PULL_TOKEN);
  const pullTokens = [...new Set(pullAppsOf(config).map(({ secret }) => secret.variable))];
  const adminToken = adminTokenOf(environment, config);
  const sendToken = sendTokenOf(environment, config);
  const hasClients = pullTokens.length > 0 || adminToken !== undefined || config.sending === true;
  const [secret = ""] = listSecrets(developmentSecret(environment));
  watchSettings({ ...environment, config });

  const [apps, flag] = [describeApps(environment, config), dataFlag(environment.project, options.data)];
  const managed = resolveTargets(config)
    .filter(isManaged)
    .map(({ name }) => name);
  // A retry that was due at start-up can come before there is a store to ask.
  let advise: ((event: MailEvent) => unknown) | undefined;
  const data = dataFolder(environment.project, options.data);
  // Only a client needs the Worker's address to stay the same, and only an app that verifies needs the resolver's.
  const usual = {
    outboxPort: DEFAULT_OUTBOX_PORT,
    workerPort: hasClients ? DEFAULT_WORKER_PORT : 0,
    dnsPort: options.sign ? DEFAULT_DNS_PORT : 0,
  };
  // A line of --json is a delivery, to the programs that read it.
  const mention = options.json ? progress : print;
  const local = await startOnPorts(options, usual, (ports) =>
    startLocalMode({
      config,
      secret,
      apps,
      managed,
      adminToken,
      sendToken,
      namedSecrets: named,
      data,
      smtpPort: options.smtpPort,
      ...ports,
      beside: localConsole(options.port),
      checks,
      sign: options.sign,
      onMail(event) {
        report(event, options);
        advise?.(event);
      },
      onSent: (record) => mention(sentLine(record)),
      onEvent: (event) => mention(eventLine(event)),
      onOutput: progress,
    }),
  );
  if (options.outboxPort === undefined && local.outboxPort !== DEFAULT_OUTBOX_PORT) {
    progress(
      `Warning: Port ${DEFAULT_OUTBOX_PORT} is in use, so the outbox takes SMTP on ${local.outboxPort}. --outbox-port chooses another.`,
    );
  }
  advise = adviser({ admin: local.admin, apps, managed, flag });
  // Miniflare ends workerd when the process exits, and on SIGINT and SIGTERM, but not when the terminal closes.
  process.once("SIGHUP", () => process.exit(129));

  const verifies = [config, ...(config.target ?? [])].some(({ policy }) => policy?.verify);
  if (hasClients) saveUrl(environment, "POSTERN_URL", local.admin.url);
  const sendUrl = `${local.sendUrl} (${saveUrl(environment, "POSTERN_SEND_URL", local.sendUrl ?? "")})`;
  const bySmtp = `by SMTP at ${LOOPBACK}:${local.outboxPort}`;
  const facts = {
    Console: local.consoleUrl,
    SMTP: `${LOOPBACK}:${local.smtpPort}`,
    ...(config.sending
      ? { Sending: `${sendUrl}, with ${SEND_TOKEN}`, Outbox: bySmtp }
      : { Outbox: `${sendUrl}\n${INDENT}or ${bySmtp}` }),
    ...(pullTokens.length > 0 && { Pull: `${local.admin.url} (with ${pullTokens.join(" or ")})` }),
    ...(adminToken && { Admin: `${local.admin.url} (with ${ADMIN_TOKEN})` }),
    ...((options.sign || verifies) && { DNS: options.sign ? local.dnsUrl : UNSIGNED }),
    Routing: overview(config).join(`\n${INDENT}`),
    Secret: `${INGRESS_SECRET} in ${sourceOf(environment, INGRESS_SECRET)}`,
    Store: relative(process.cwd(), data) || ".",
  };
  const lines = Object.entries(facts).map(([name, fact]) => `  ${name.padEnd(8)} ${fact}`);
  progress(`Local mode is ready. Press Ctrl-C to stop.\n${lines.join("\n")}`);
  progress(`Try: ${firstSteps(config, flag).join("\n     ")}\n`);
}

function firstSteps(config: EnvironmentConfig, flag: string): string[] {
  const to = config.addresses?.[0] ?? `support@${config.catch_all?.[0] ?? "in.example.com"}`;
  if (!isManaged(targetFinder(resolveTargets(config))(to))) return [`npx postern send --to ${to}${flag}`];
  // The address itself would own every +tag, and leave none to be made.
  const tagged = to.replace("@", "+ada@");
  return [`npx postern address create ${tagged} --local${flag}`, `npx postern send --to ${tagged}${flag}`];
}

function configOf(environment: Environment, options: DevOptions): EnvironmentConfig {
  const { onFailure } = options;
  const config = { ...environment.config, ...urlFlag(options), ...(onFailure && { on_failure: onFailure }) };
  if (config.pull && onFailure && onFailure !== "spool")
    throw new UsageError("With pull = true, --on-failure is always spool.");
  if (hasTarget(config)) return config;
  throw noApp(environment);
}

/** It takes a client to read kept or sent mail, or to make an address, so those get a token with no asking. */
function adminTokenOf(environment: Environment, config: EnvironmentConfig): string | undefined {
  const needsClient =
    config.sending || resolveTargets(config).some((target) => target.kind === "keep" || isManaged(target));
  // In another environment, the next deploy would put the new token in the place of the Worker's.
  return needsClient && isLocalOnly(environment)
    ? developmentSecret(environment, ADMIN_TOKEN)
    : environment.variable(ADMIN_TOKEN);
}

function sendTokenOf(environment: Environment, config: EnvironmentConfig): string | undefined {
  if (!config.sending) return undefined;
  checkSendToken(environment, config);
  return isLocalOnly(environment)
    ? developmentSecret(environment, SEND_TOKEN, SEND_TOKEN_PREFIX)
    : environment.variable(SEND_TOKEN);
}

function checksOf({ spf, dkim, dmarc, clientIp, spamScore, signingDomain }: DevOptions): SimulatedChecks {
  const signer = signingDomain && parseArgument(domain, signingDomain, "--signing-domain");
  return { spf, dkim, dmarc, clientIp, spamScore, signingDomain: signer };
}

function report(event: MailEvent, { json }: DevOptions): void {
  const { entry, ...mail } = event;
  if (json) printJson({ ...entry, ...mail }, 0);
  else print(mailLine(event));
}

/** Says each thing once, until mail gets through again. */
function adviser(local: Adviser): (event: MailEvent) => Promise<void> {
  const said = new Set<string>();
  return async (event) => {
    if (event.outcome === "delivered") said.clear();
    for (const line of await adviceOn(event, local)) {
      if (!said.has(line)) progress(line);
      said.add(line);
    }
  };
}
