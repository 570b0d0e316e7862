// `doctor --send`: one real message, followed from its sending to the app.
import { ADMIN_TOKEN, SEND_TOKEN } from "../../../core/config/bindings.js";
import { randomHex } from "../../../core/lib/crypto.js";
import { PosternError } from "../../../core/lib/errors.js";
import { MINUTE, SECOND } from "../../../core/lib/time.js";
import { bareAddress, canonicalAddress, toAddress } from "../../../core/mail/address.js";
import { writeTestMessage } from "../../../core/protocol/test-message.js";
import { SENDING_API_PATH } from "../../../core/send/api-answer.js";
import { apiTransport } from "../../../core/send/api-transport.js";
import { type Sender, senderOver } from "../../../core/send/sender.js";
import { SENDING_TOKEN, senderFor } from "../../account/connect.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import { describeEvent, hasMessageId, reachedWorker } from "../../account/routing/events.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import type { ArrivalLine } from "../../account/worker/log-lines.js";
import { isNewer, versionOf } from "../../account/worker/release.js";
import { chooseIngressSecret } from "../../account/worker/secrets.js";
import type { RoutingEvent } from "../../cloudflare/types.js";
import { progress } from "../../lib/terminal.js";
import { refusal } from "../../plan/plan.js";
import { interruption } from "../interruption.js";
import { arrivalFindings, recordFinding } from "./arrival.js";
import { openTail } from "./open-tail.js";
import { type Finding, fail, ok } from "./report.js";
import { type Awaited, watch } from "./watch.js";

/** The way out on the Workers Free plan, which sends only to verified destinations. */
const BY_HAND = "Without send_from in postern.toml, doctor follows a message that you send yourself.";

export async function* followMessage(
  deployment: Deployment,
  worker: DeployedWorker,
  to: string,
  waitSeconds: number,
): AsyncGenerator<Finding> {
  const { environment, survey } = deployment;
  const from =
    (senderThrough(deployment, worker) || environment.variable(SENDING_TOKEN)) && environment.config.send_from;
  if (from && !worker.version) {
    const deploy = `Run ${commandFor(environment, "deploy")} first.`;
    throw refusal("Nothing was sent: a Worker of 0.1.0 would give the test message to a mailbox.", deploy);
  }
  // Before anything is sent, so that a mistyped domain's owner gets no mail.
  const zone = await survey.zoneOf(toAddress(to).domain);
  const stop = interruption();
  const waitMs = waitSeconds * SECOND;
  const tail = openTail(deployment, worker, waitMs, stop.signal);
  try {
    await tail.ready;
    stop.signal.throwIfAborted();
    const awaited = from ? yield* send(deployment, worker, from, to) : askForMessage(worker, to);
    progress(`Waiting up to ${waitSeconds} seconds for it to reach the Worker…`);
    const { line, record, event } = await watch({ deployment, worker, zone, tail }, awaited, waitMs, stop.signal);
    if (line) yield* arrivalFindings(deployment, worker, line);
    else if (record) yield recordFinding(deployment, worker, record, Boolean(from));
    else
      yield whereItStopped(
        deployment,
        to,
        event,
        tail.lines.findLast(({ recipient }) => isTo(recipient, to)),
      );
  } catch (error) {
    if (error !== stop.signal.reason) throw error;
    yield fail("The test was interrupted.", "Run it again.");
  } finally {
    stop.abort();
    await tail.ended;
  }
}

const isTo = (recipient: string | undefined, to: string): boolean =>
  canonicalAddress(bareAddress(recipient ?? "")) === to;

/** A Worker that sends is given the test, which then tries its binding too. */
function senderThrough({ environment }: Deployment, { config, publicUrl }: DeployedWorker): Sender | undefined {
  const apiToken = config.sending && (environment.variable(SEND_TOKEN) ?? environment.variable(ADMIN_TOKEN));
  return apiToken ? senderOver(() => apiTransport({ baseUrl: publicUrl + SENDING_API_PATH, apiToken }), {}) : undefined;
}

async function* send(
  deployment: Deployment,
  worker: DeployedWorker,
  from: string,
  to: string,
): AsyncGenerator<Finding, Awaited> {
  const { environment } = deployment;
  const id = randomHex(8);
  // An earlier Worker would take a large test for ordinary mail.
  const isLarge = worker.config.offload && !isNewer("0.3.0", versionOf(worker));
  const now = Date.now();
  const raw = await writeTestMessage(chooseIngressSecret(environment, worker), { id, from, to, now, isLarge });
  const sender = senderThrough(deployment, worker) ?? (await senderFor(environment));
  const { messageId, bounced, suppressed } = await sender.sendRaw({ from, to, raw }).catch((error) => {
    if (!(error instanceof PosternError)) throw error;
    throw refusal(`It stopped at sending. ${error.message}`, `${error.hint ?? ""} ${BY_HAND}`.trim());
  });
  if (bounced.length + suppressed.length > 0) {
    throw refusal(
      `It stopped at sending: Cloudflare ${bounced.length > 0 ? "had a bounce from" : "suppresses mail to"} ${to}.`,
      "A new rule bounces mail for several minutes. Wait, and take the address off Email Sending's suppression list.",
    );
  }
  yield ok(`Cloudflare accepted a message from ${from} to ${to} for sending.`);
  return {
    filter: { to, subject: id, since: new Date(now - MINUTE).toISOString() },
    isOurLine: (line) => line.event === "mail" && line.test?.id === id,
    isOurEvent: (event) => (messageId ? hasMessageId(event, messageId) : Boolean(event.subject?.includes(id))),
  };
}

function askForMessage({ config }: DeployedWorker, to: string): Awaited {
  const startedAt = Date.now() - SECOND;
  progress(`Doctor can send only with ${config.sending ? SEND_TOKEN : SENDING_TOKEN} and send_from set.`);
  progress(`So send an ordinary message to ${to} now. It will reach your app as any other does.`);
  if (config.offload) progress("Attach a file of 300 KB or more, so that it tries offload too.");
  return {
    filter: { to, since: new Date(startedAt).toISOString() },
    isOurLine: (line) => isTo(line.recipient, to) && (line.event === "error" || line.trigger === "smtp"),
    isOurEvent: (event) => isTo(event.to, to) && Date.parse(event.datetime) >= startedAt,
  };
}

function whereItStopped({ environment }: Deployment, to: string, event?: RoutingEvent, other?: ArrivalLine): Finding {
  const trace = commandFor(environment, `mail trace --to ${to}`);
  if (event && !reachedWorker(event)) {
    return fail(
      `It stopped at routing. ${describeEvent(event)}`,
      "A new rule can take several minutes. Try again then.",
    );
  }
  // A line with no mark proves nothing, since other people write to the address too.
  const seen = other
    ? ` The Worker logged other mail for ${to}, which may be the test: ${other.reason ?? (other.event === "mail" && other.outcome)}`
    : "";
  const altered = "A test that is altered, or over five minutes old, goes on as ordinary mail.";
  if (event) {
    return fail(
      `It stopped at the Worker, which logged no test message. ${describeEvent(event)}${seen}`,
      `${altered} See ${trace}.`,
    );
  }
  return fail(
    `It stopped before routing, as far as can be seen: neither Email Routing nor the Worker reported it.${seen}`,
    `${other ? altered : "New MX records and rules can take several minutes."} Try again with a longer --wait, or look later with ${trace}.`,
  );
}
