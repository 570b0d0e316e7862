import { relative } from "node:path";
import { ADMIN_TOKEN, INGRESS_SECRET, PULL_TOKEN } from "../../../core/config/bindings.js";
import { secretNames } from "../../../core/config/credentials.js";
import type { EnvironmentConfig, FailureMode } from "../../../core/config/schema.js";
import { hasTarget, pullAppsOf } from "../../../core/config/targets.js";
import { domain } from "../../../core/config/values.js";
import { listSecrets } from "../../../core/lib/secrets.js";
import type { SimulatedChecks } from "../../../core/simulation/trace-headers.js";
import { overview } from "../../account/worker/overview.js";
import { namedSecrets } from "../../account/worker/secrets.js";
import { localConsole } from "../../console/start-console.js";
import { UsageError } from "../../lib/failure.js";
import { DEFAULT_DNS_PORT, DEFAULT_OUTBOX_PORT, DEFAULT_WORKER_PORT, LOOPBACK, startOnPorts } from "../../lib/ports.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { type Adviser, adviceOn, describeApps, sourceOf } from "../../local/advice.js";
import { dataFlag, dataFolder } from "../../local/data-folder.js";
import type { MailEvent } from "../../local/email-routing.js";
import { startLocalMode } from "../../local/local-mode.js";
import { mailLine, sentLine } from "../../local/mail-line.js";
import type { Environment } from "../../project/project.js";
import { parseArgument, type SharedOptions, urlFlag } from "../options.js";
import { developmentEnvironment, developmentSecret, noApp } from "./environment.js";
import { saveSendUrl } from "./send-url.js";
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
  const adminToken = environment.variable(ADMIN_TOKEN);
  const [secret = ""] = listSecrets(developmentSecret(environment));
  watchSettings({ ...environment, config });

  const [apps, flag] = [describeApps(environment, config), dataFlag(environment.project, options.data)];
  // A retry that was due at start-up can come before there is a store to ask.
  let advise: ((event: MailEvent) => unknown) | undefined;
  const data = dataFolder(environment.project, options.data);
  // Only a client needs the Worker's address to stay the same, and only an app that verifies needs the resolver's.
  const usual = {
    outboxPort: DEFAULT_OUTBOX_PORT,
    workerPort: pullTokens.length > 0 || adminToken ? DEFAULT_WORKER_PORT : 0,
    dnsPort: options.sign ? DEFAULT_DNS_PORT : 0,
  };
  const local = await startOnPorts(options, usual, (ports) =>
    startLocalMode({
      config,
      secret,
      apps,
      adminToken,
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
      // A line of --json is a delivery, to the programs that read it.
      onSent: (record) => (options.json ? progress : print)(sentLine(record)),
      onOutput: progress,
    }),
  );
  if (options.outboxPort === undefined && local.outboxPort !== DEFAULT_OUTBOX_PORT) {
    progress(
      `Warning: Port ${DEFAULT_OUTBOX_PORT} is in use, so the outbox takes SMTP on ${local.outboxPort}. --outbox-port chooses another.`,
    );
  }
  advise = adviser({ admin: local.admin, apps, flag });
  // Miniflare ends workerd when the process exits, and on SIGINT and SIGTERM, but not when the terminal closes.
  process.once("SIGHUP", () => process.exit(129));

  const verifies = [config, ...(config.target ?? [])].some(({ policy }) => policy?.verify);
  const facts = {
    Console: local.consoleUrl,
    SMTP: `${LOOPBACK}:${local.smtpPort}`,
    Outbox: `${local.sendUrl} (${saveSendUrl(environment, local.sendUrl ?? "")})\n${INDENT}or by SMTP at ${LOOPBACK}:${local.outboxPort}`,
    ...(pullTokens.length > 0 && { Pull: `${local.admin.url} (with ${pullTokens.join(" or ")})` }),
    ...(adminToken && { Admin: `${local.admin.url} (with ${ADMIN_TOKEN})` }),
    ...((options.sign || verifies) && { DNS: options.sign ? local.dnsUrl : UNSIGNED }),
    Routing: overview(config).join(`\n${INDENT}`),
    Secret: `${INGRESS_SECRET} in ${sourceOf(environment, INGRESS_SECRET)}`,
    Store: relative(process.cwd(), data) || ".",
  };
  const lines = Object.entries(facts).map(([name, fact]) => `  ${name.padEnd(8)} ${fact}`);
  progress(`Local mode is ready. Press Ctrl-C to stop.\n${lines.join("\n")}`);
  progress(`Try: npx postern send --to ${config.addresses?.[0] ?? "support@in.example.com"}${flag}\n`);
}

function configOf(environment: Environment, options: DevOptions): EnvironmentConfig {
  const { onFailure } = options;
  const config = { ...environment.config, ...urlFlag(options), ...(onFailure && { on_failure: onFailure }) };
  if (config.pull && onFailure && onFailure !== "spool")
    throw new UsageError("With pull = true, --on-failure is always spool.");
  if (hasTarget(config)) return config;
  throw noApp(environment);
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
