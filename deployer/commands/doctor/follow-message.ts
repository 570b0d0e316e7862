// `doctor --send`: one real message, followed from Cloudflare's sending API to the app.
import { setTimeout } from "node:timers/promises";
import { randomHex } from "../../../core/lib/crypto.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { MINUTE, SECOND } from "../../../core/lib/time.js";
import { bareAddress, canonicalAddress, toAddress } from "../../../core/mail/address.js";
import { writeTestMessage } from "../../../core/protocol/test-message.js";
import { SENDING_TOKEN, senderFor } from "../../account/connect.js";
import { commandFor, type Deployment } from "../../account/deployment.js";
import { describeEvent, hasMessageId, reachedWorker } from "../../account/routing/events.js";
import { Survey } from "../../account/routing/survey.js";
import type { DeployedWorker } from "../../account/worker/deployed-worker.js";
import { type LogLine, linesOfTail } from "../../account/worker/log-lines.js";
import { chooseIngressSecret } from "../../account/worker/secrets.js";
import { followTail } from "../../cloudflare/tail.js";
import type { RoutingEvent, TailEvent, Zone } from "../../cloudflare/types.js";
import { progress } from "../../lib/terminal.js";
import { refusal } from "../../plan/plan.js";
import { interruption } from "../interruption.js";
import { arrivalFindings } from "./arrival.js";
import { type Finding, fail, ok } from "./report.js";

const POLL_MS = 100;
/** Cloudflare rations analytics queries. */
const ANALYTICS_MS = 5 * SECOND;

/** The way out on the Workers Free plan, which sends only to verified destinations. */
const BY_HAND = "Without send_from in postern.toml, doctor follows a message that you send yourself.";

/** How to know the message when it is seen. */
interface Awaited {
  isOurLine(line: LogLine): boolean;
  isOurEvent(event: RoutingEvent): boolean;
}

export async function* followMessage(
  deployment: Deployment,
  worker: DeployedWorker,
  to: string,
  waitSeconds: number,
): AsyncGenerator<Finding> {
  const { environment, cloudflare, workerName } = deployment;
  const from = environment.variable(SENDING_TOKEN) && environment.config.send_from;
  if (from && !worker.version) {
    const deploy = `Run ${commandFor(environment, "deploy")} first.`;
    throw refusal("Nothing was sent: a Worker of 0.1.0 would give the test message to a mailbox.", deploy);
  }
  // Before anything is sent, so that a mistyped domain's owner gets no mail.
  const zone = await new Survey(cloudflare).zoneOf(toAddress(to).domain);
  const stop = interruption();
  const lines: LogLine[] = [];
  let tail: Promise<void> | undefined;
  try {
    // A tail shows only what happens after it opens.
    await new Promise<void>((onOpen, reject) => {
      const onEvent = (event: TailEvent): number =>
        lines.push(...linesOfTail(event).filter((line) => isTo(line.recipient, to)));
      tail = followTail(cloudflare, workerName, { onOpen, onEvent }, stop.signal).then(onOpen, reject);
    });
    stop.signal.throwIfAborted();
    const awaited = from ? yield* send(deployment, worker, from, to) : askForMessage(to);
    progress(`Waiting up to ${waitSeconds} seconds for it to reach the Worker…`);
    const deadline = Date.now() + waitSeconds * SECOND;
    const { line, event } = await watch(deployment, zone, awaited, lines, deadline, stop.signal);
    if (line) yield* arrivalFindings(deployment, worker, line);
    else yield whereItStopped(deployment, to, event, lines.at(-1));
  } catch (error) {
    if (error !== stop.signal.reason) throw error;
    yield fail("The test was interrupted.", "Run it again.");
  } finally {
    stop.abort();
    await tail;
  }
}

const isTo = (recipient: string | undefined, to: string): boolean =>
  canonicalAddress(bareAddress(recipient ?? "")) === to;

async function* send(
  { environment }: Deployment,
  worker: DeployedWorker,
  from: string,
  to: string,
): AsyncGenerator<Finding, Awaited> {
  const id = randomHex(8);
  const raw = await writeTestMessage(chooseIngressSecret(environment, worker), { id, from, to, now: Date.now() });
  const sender = await senderFor(environment);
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
    isOurLine: (line) => line.event === "mail" && line.test?.id === id,
    isOurEvent: (event) => (messageId ? hasMessageId(event, messageId) : Boolean(event.subject?.includes(id))),
  };
}

function askForMessage(to: string): Awaited {
  const startedAt = Date.now() - SECOND;
  progress(`Doctor can send only with ${SENDING_TOKEN} and send_from set.`);
  progress(`So send an ordinary message to ${to} now. It will reach your app as any other does.`);
  return {
    isOurLine: (line) => line.event === "error" || line.trigger === "smtp",
    isOurEvent: (event) => isTo(event.to, to) && Date.parse(event.datetime) >= startedAt,
  };
}

/** The Worker's line is the proof. The analytics, which lag, are asked only to explain why none comes. */
async function watch(
  { cloudflare }: Deployment,
  zone: Zone,
  { isOurLine, isOurEvent }: Awaited,
  lines: LogLine[],
  deadline: number,
  stop: AbortSignal,
): Promise<{ line?: LogLine | undefined; event?: RoutingEvent | undefined }> {
  const since = new Date(Date.now() - MINUTE).toISOString();
  let event: RoutingEvent | undefined;
  let askAt = Date.now() + ANALYTICS_MS;
  for (;;) {
    await setTimeout(POLL_MS);
    stop.throwIfAborted();
    const isLate = Date.now() >= deadline;
    const line = lines.find(isOurLine);
    if (line) return { line };
    if (!event && Number.isFinite(askAt) && (Date.now() >= askAt || isLate)) {
      try {
        event = (await cloudflare.routingEvents(zone, since)).find(isOurEvent);
        askAt = Date.now() + ANALYTICS_MS;
        if (event) progress("Email Routing has seen it.");
      } catch (error) {
        progress(describeError(error));
        askAt = Number.POSITIVE_INFINITY;
      }
    }
    if (isLate || (event && !reachedWorker(event))) return { line: lines.find(isOurLine), event };
  }
}

function whereItStopped({ environment }: Deployment, to: string, event?: RoutingEvent, other?: LogLine): Finding {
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
