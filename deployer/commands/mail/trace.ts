// `postern mail trace`: one timeline from Cloudflare's analytics, which see all mail, and the ledger, which sees ours.

import type { MessageDetail } from "../../../core/admin/records.js";
import type { SentRecord } from "../../../core/admin/sent.js";
import { AdminClient } from "../../../core/client/client.js";
import { address } from "../../../core/config/values.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { bareAddress, toAddress } from "../../../core/mail/address.js";
import { compilePattern } from "../../../core/mail/pattern.js";
import { commandFor, type Deployment, openDeployment } from "../../account/deployment.js";
import { describeEvent, hasMessageId } from "../../account/routing/events.js";
import { routesIn } from "../../account/routing/routes.js";
import { ownRules } from "../../account/routing/rules.js";
import { accessTo } from "../../account/worker/admin-access.js";
import { findOwnWorker } from "../../account/worker/deployed-worker.js";
import { MOST_EVENTS } from "../../cloudflare/api.js";
import type { Zone } from "../../cloudflare/types.js";
import { UsageError } from "../../lib/failure.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { loadEnvironment } from "../../project/project.js";
import { selectWithSent } from "../../stored/selection.js";
import { parseArgument } from "../options.js";
import { isLocal, type MailOptions, openStore } from "./open-store.js";
import { recipientList } from "./views.js";

/** Each record costs a call to the Worker, for its attempts. */
const MOST_RECORDS = 50;

interface Search {
  to?: string | undefined;
  messageId?: string | undefined;
  since: string;
}

interface Step {
  at: string;
  source: "routing" | "ledger";
  from: string;
  to: string;
  subject: string;
  messageId: string | null;
  /** Cloudflare's word, an attempt's result, or the status of the record or of a recipient. */
  status: string;
  detail: string;
}

type Source = (deployment: Deployment, search: Search, notes: string[]) => Promise<Step[] | undefined>;

export async function trace(options: MailOptions & Search): Promise<void> {
  if (!options.to && !options.messageId) throw new UsageError("Which mail?", "Add --to ADDRESS or --message-id ID.");
  const to = options.to && parseArgument(address, options.to, "--to");
  const search = { to, messageId: options.messageId && bareAddress(options.messageId), since: options.since };
  const environment = isLocal(options) ? undefined : loadEnvironment({ ...options, prefer: "production" });
  const notes: string[] = [];
  const steps = environment
    ? await gather(await openDeployment(environment), search, notes)
    : await ledgerSteps(await openStore(options), search, notes);
  // Cloudflare's times have whole seconds, so within one its step, which is listed first, stays first.
  steps.sort((a, b) => a.at.slice(0, 19).localeCompare(b.at.slice(0, 19)));
  if (steps.length === 0) {
    const why = environment
      ? ` Analytics can lag, and mail that never reached Cloudflare leaves no trace: ${commandFor(environment, "doctor")} checks the MX records.`
      : "";
    notes.push(`Nothing was found since ${search.since}.${why}`);
  }
  if (options.json) return printJson({ steps, notes });
  for (const { at, source, from, to, subject, detail } of steps) {
    print(oneLine(`${at.slice(0, 19)}Z  ${source.padEnd(7)}  ${from || "<>"} → ${to}  "${truncate(subject, 60)}"`));
    print(`    ${oneLine(detail)}`);
  }
  for (const note of notes) progress(`Note: ${note}`);
}

/** One source that fails leaves the other's half of the story, which is still worth telling. */
async function gather(deployment: Deployment, search: Search, notes: string[]): Promise<Step[]> {
  const failures: PosternError[] = [];
  const read = (source: Source): Promise<Step[] | undefined> =>
    source(deployment, search, notes).catch((error) => {
      if (!(error instanceof PosternError)) throw error;
      failures.push(error);
      return undefined;
    });
  const found = [await read(fromRouting), await read(fromLedger)];
  if (!found.some(Boolean)) throw failures[0];
  notes.push(...failures.map(describeError));
  return found.flatMap((steps) => steps ?? []);
}

const isFor = ({ to }: Search, recipient: string): boolean => !to || Boolean(compilePattern(to)(recipient));

const fromRouting: Source = async (deployment, search, notes) => {
  const steps: Step[] = [];
  for (const zone of await zonesFor(deployment, search, notes)) {
    const events = await deployment.cloudflare.routingEvents(zone, search.since);
    if (events.length === MOST_EVENTS) notes.push(`Only the latest ${MOST_EVENTS} events of ${zone.name} were read.`);
    for (const event of events.reverse()) {
      const { datetime, from = "", subject = "", messageId, status } = event;
      const to = bareAddress(event.to ?? "");
      if (!isFor(search, to) || (search.messageId && !hasMessageId(event, search.messageId))) continue;
      const about = { from, to, subject, messageId: messageId ? bareAddress(messageId) : null };
      steps.push({ at: datetime, source: "routing", ...about, status, detail: describeEvent(event) });
    }
  }
  return steps;
};

async function zonesFor(
  { survey, environment, workerName }: Deployment,
  { to }: Search,
  notes: string[],
): Promise<Zone[]> {
  if (to) {
    const { domain } = toAddress(to);
    // Most sent mail goes to other people's domains, of which routing knows nothing.
    return environment.config.sending && !(await survey.findZone(domain)) ? [] : [await survey.zoneOf(domain)];
  }
  const zones = await survey.everyZone(routesIn(environment.config), (text) => notes.push(text));
  return [...new Set(ownRules(zones, workerName).map(({ zone }) => zone))];
}

const fromLedger: Source = async (deployment, search, notes) => {
  const { environment } = deployment;
  const worker = await findOwnWorker(deployment);
  if (!worker?.bucket) {
    const logs = commandFor(environment, `logs --since ${search.since}`);
    notes.push(`There is no store, so what the app answered is only in the log: ${logs}.`);
    return undefined;
  }
  return ledgerSteps(new AdminClient(accessTo(environment, worker)), search, notes);
};

async function ledgerSteps(admin: AdminClient, search: Search, notes: string[]): Promise<Step[]> {
  // An address with no +tag stands for all of them, so the ledger is asked for what they share.
  const { local, tag, domain } = toAddress(search.to ?? "");
  const shared = search.to && !tag && { to: local, search: `@${domain}` };
  const { messages } = await selectWithSent(admin, { ...search, ...shared, limit: MOST_RECORDS + 1 });
  if (messages.length > MOST_RECORDS) notes.push(`Only the latest ${MOST_RECORDS} records of the ledger were read.`);
  const stories = messages
    .slice(0, MOST_RECORDS)
    .reverse()
    .map(async (record) => {
      if (record.direction === "sent") return sentSteps(record, search);
      return isFor(search, record.envelope.to) ? stepsOf(await admin.show(record.id)) : [];
    });
  return (await Promise.all(stories)).flat();
}

/** The sending, and then the last word on each recipient who was asked about. */
function sentSteps(record: SentRecord, search: Search): Step[] {
  const { id, envelope, subject, messageId, status, reason, receivedAt } = record;
  const recipients = record.recipients.filter((recipient) => isFor(search, recipient.address));
  if (recipients.length === 0) return [];
  const about = { source: "ledger", from: envelope.from, subject, messageId } as const;
  const heard = recipients.flatMap(({ at, address: to, status, reason }): Step[] =>
    at ? [{ at, ...about, to, status, detail: `Cloudflare reports it as ${status}. ${reason ?? ""}`.trim() }] : [],
  );
  const isUnheard = status === "sent" && heard.length === 0;
  const detail = [`${id} is ${status}.`, reason, isUnheard && "No delivery event has come."].filter(Boolean).join(" ");
  return [{ at: receivedAt, ...about, to: recipientList(record), status, detail }, ...heard];
}

function stepsOf(record: MessageDetail): Step[] {
  const { id, envelope, subject, messageId, attempts, status, reason, copyError, nextAttemptAt, receivedAt } = record;
  const about = { source: "ledger", ...envelope, subject, messageId } as const;
  const tries = attempts.map(({ at, trigger, result, status, answer }): Step => {
    const answered = [status && `HTTP ${status}`, truncate(answer, 200)].filter(Boolean).join(": ");
    return { at, ...about, status: result, detail: `Attempt (${trigger}) ${result}. ${answered}`.trim() };
  });
  const now = [
    `${id} is ${status}.`,
    reason,
    copyError,
    nextAttemptAt && `The next attempt is due at ${nextAttemptAt}.`,
  ];
  return [...tries, { at: attempts.at(-1)?.at ?? receivedAt, ...about, status, detail: now.filter(Boolean).join(" ") }];
}
