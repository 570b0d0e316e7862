// What the Worker's line about a message shows of each step on its way.

import type { LogEntry } from "../../../core/admin/log-entry.js";
import type { MessageRecord } from "../../../core/admin/records.js";
import { AdminClient } from "../../../core/client/client.js";
import { isHeavy } from "../../../core/config/offload.js";
import { isManaged, resolveTargets, type Target, targetFinder } from "../../../core/config/targets.js";
import { type ArrivedHeaders, readHeaders, type TestReport } from "../../../core/protocol/test-message.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import { accessTo } from "../../account/worker/admin-access.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import type { ArrivalLine } from "../../account/worker/log-lines.js";
import { mailboxFinding } from "./check-mailboxes.js";
import { type Finding, fail, ok, warn } from "./report.js";

const CLOUDFLARE_HEADER = /^(?:received(?:-spf)?|arc-.+|authentication-results|x-cf-.+)$/i;

const targetOf = ({ config }: DeployedWorker, recipient: string): Target =>
  targetFinder(resolveTargets(config))(recipient);

export async function* arrivalFindings(
  deployment: Deployment,
  worker: DeployedWorker,
  line: ArrivalLine,
): AsyncGenerator<Finding> {
  const { environment } = deployment;
  const logs = `See ${commandFor(environment, "logs --since 10m")}.`;
  yield ok("Email Routing saw it, and called the Worker.");
  if (line.event === "error") {
    yield fail(`It stopped at the Worker. ${line.reason}`, logs);
    return;
  }
  yield ok(`The Worker handled it in ${line.durationMs} ms${line.target ? `, for the target ${line.target}` : ""}.`);
  if (worker.config.offload) yield offloadFinding(worker, line);
  if (line.storeError) yield fail(`The store failed: ${line.storeError}`, logs);
  if (line.copyError) yield fail(line.copyError, "Verify the address under Email Routing > Destination Addresses.");
  if (line.test) {
    yield* testFindings(line.recipient, targetOf(worker, line.recipient), line.test);
    yield headerFinding(line.test);
    return;
  }
  const { id } = line;
  /** Undefined when there is no store, or no token for it. */
  const ask = async <T>(question: (admin: AdminClient, id: string) => Promise<T>): Promise<T | undefined> => {
    try {
      return id ? await question(new AdminClient(accessTo(environment, worker)), id) : undefined;
    } catch {
      return undefined;
    }
  };
  const record = line.outcome === "refused" ? await ask((admin, id) => admin.show(id)) : undefined;
  if (line.outcome === "delivered") yield ok(`The app answered ${line.status}, and has the message.`);
  else
    yield (record && unownedFinding(deployment, worker, record)) ?? endFinding(line.outcome, line.reason ?? "", logs);
  // The Worker logs the headers of no ordinary mail, but the store has its bytes.
  const raw = await ask((admin, id) => admin.raw(id));
  yield raw
    ? headerFinding(readHeaders(raw))
    : ok("Cloudflare's headers were not checked: that takes a message that doctor sends, or one in the store.");
}

/** For a message whose line was not seen. The ledger knows what became of it, but not what a test's probe was told. */
export function recordFinding(
  deployment: Deployment,
  worker: DeployedWorker,
  record: MessageRecord,
  isTest: boolean,
): Finding {
  const { environment } = deployment;
  const show = `See ${commandFor(environment, `mail show ${record.id}`)}.`;
  if (isTest && record.status === "dropped") {
    return warn(
      "The store has the test message, so it reached the Worker. Its line in the log, with the app's answer, was not seen.",
      `Look for it later with ${commandFor(environment, "logs --since 10m --json")}.`,
    );
  }
  if (record.status === "delivered") return ok("The store shows that the app has the message.");
  return unownedFinding(deployment, worker, record) ?? endFinding(record.status, record.reason ?? "", show);
}

/** A routed address is seldom a managed one itself, so a person's message to it bounces though nothing is wrong. */
function unownedFinding(
  { environment }: Deployment,
  worker: DeployedWorker,
  { status, address, envelope }: MessageRecord,
): Finding | undefined {
  if (status !== "refused" || address || !isManaged(targetOf(worker, envelope.to))) return undefined;
  return warn(
    `It reached the Worker and bounced, since ${envelope.to} is not an open managed address.`,
    `To follow one to its end, make an address with ${commandFor(environment, "address create ADDRESS")}, and give that to --send.`,
  );
}

function offloadFinding(worker: DeployedWorker, { size, recipient }: LogEntry): Finding {
  if (!isHeavy(size, targetOf(worker, recipient))) {
    const fix = "Deploy this version of Postern, or send a message with a file of 300 KB or more.";
    return warn("The message was too small to try offload.", fix);
  }
  return ok("The Worker gave it to the offload object.");
}

function* testFindings(recipient: string, target: Target, { app, policy }: TestReport): Generator<Finding> {
  if (policy) yield warn(`The policy would have refused it: ${policy}`, "Check that it lets your real senders in.");
  if (target.kind === "keep") {
    yield ok("Its target keeps mail, so there is no app to ask.");
  } else if (!app) {
    yield warn(
      "No app was asked: only a target with a url and the raw format takes a probe.",
      "Send it real mail to be sure.",
    );
  } else if (app.status !== "ok") {
    yield { status: app.status, message: `It stopped at the app, which ${app.message}`, fix: app.fix };
  } else {
    yield ok("The app answered the Worker, and accepts its secret.");
    if (app.mailbox === "no") yield mailboxFinding(recipient, app.mailbox);
  }
}

function endFinding(outcome: LogEntry["outcome"] | MessageRecord["status"], reason: string, logs: string): Finding {
  if (["kept", "forwarded", "dropped", "duplicate"].includes(outcome))
    return ok(`It ended as ${outcome}. ${reason}`.trim());
  return fail(`It stopped at ${outcome === "refused" ? "the Worker" : "the app"}, and is ${outcome}. ${reason}`, logs);
}

function headerFinding({ headers, auth }: ArrivedHeaders): Finding {
  const names = [...new Set(headers.filter((name) => CLOUDFLARE_HEADER.test(name)))].join(", ") || "none";
  const results = `spf=${auth.spf}, dkim=${auth.dkim}, dmarc=${auth.dmarc}`;
  const message = `These trace headers arrived: ${names}. Postern reads Cloudflare's results as ${results}.`;
  return Object.values(auth).includes("unknown")
    ? warn(message, "Without them mail.auth is unknown, and a policy with require or allow_senders refuses the mail.")
    : ok(message);
}
