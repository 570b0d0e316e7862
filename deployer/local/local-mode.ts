import type { CheckedAccess } from "../../core/admin/access.js";
import type { DeliveryEntry, LogEntry, SentEntry } from "../../core/admin/log-entry.js";
import type { DeliveryEvent, SentDetail, SentRecord } from "../../core/admin/sent.js";
import { unlessGone } from "../../core/client/api.js";
import { AdminClient } from "../../core/client/client.js";
import { BINDING, configBindings, secretBinding } from "../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { readsEvents, usesStore } from "../../core/config/targets.js";
import { randomHex } from "../../core/lib/crypto.js";
import { describeError } from "../../core/lib/errors.js";
import { parseJson } from "../../core/lib/json.js";
import { SENDING_API_PATH } from "../../core/send/api-answer.js";
import type { LocalIntake } from "../../core/simulation/email-routing.js";
import { createSigner } from "../../core/simulation/signer.js";
import { PASSING, type SimulatedChecks } from "../../core/simulation/trace-headers.js";
import type { Served } from "../lib/ports.js";
import type { AppFacts } from "./advice.js";
import { carryOver } from "./carry-over.js";
import { DataFolder } from "./data-folder.js";
import { startDnsServer } from "./dns-server.js";
import { type MailEvent, route } from "./email-routing.js";
import { EventQueue } from "./event-queue.js";
import { returnOwnMail } from "./own-mail.js";
import { startRuntime } from "./runtime.js";
import { startOutboxListener, startSmtpListener } from "./smtp-listener.js";

const WATCH_MS = 10_000;

interface LocalOptions {
  config: EnvironmentConfig;
  /** The ingress secret. */
  secret: string;
  /** The default is a new one, which only the data folder has. */
  adminToken?: string | undefined;
  /** What an app sends with, where `sending` is on. */
  sendToken?: string | undefined;
  /** The value of each variable that the configuration names. */
  namedSecrets?: Record<string, string>;
  /** Where the store is kept. With none, it ends with local mode. */
  data?: string | undefined;
  /** 0 lets the system choose. */
  smtpPort: number;
  /** Without one, the outbox takes no SMTP. */
  outboxPort?: number | undefined;
  /** Where listeners find the Worker. The default is any free one. */
  workerPort?: number | undefined;
  /** Starts what is served beside it, such as the console, which then stops with it. */
  beside?: (local: LocalIntake, admin: CheckedAccess) => Promise<Served>;
  /** Noted in the data folder, so that `postern send` can give advice. */
  apps?: AppFacts[];
  managed?: string[];
  checks?: SimulatedChecks;
  /** Signs and seals each message, so that what `checks` says of it can be proven. */
  sign?: boolean | undefined;
  /** Where the key is served. The default is any free one. */
  dnsPort?: number | undefined;
  onMail?: (event: MailEvent) => void;
  /** Also for mail that was held, or that failed. */
  onSent?: (record: SentRecord) => void;
  onEvent?: (event: DeliveryEvent) => void;
  /** Given whatever else the Worker or workerd prints. */
  onOutput?: (line: string) => void;
}

export interface LocalMode extends LocalIntake {
  consoleUrl: string | undefined;
  /** The `baseUrl` for a sender: the Worker's own API if it has `sending`, or else the outbox, which the console serves. */
  sendUrl: string | undefined;
  /** The only DNS that the Worker asks. */
  dnsUrl: string;
  admin: CheckedAccess;
  stop(): Promise<void>;
}

/** Runs the shipped Worker, with its store, behind an SMTP listener on loopback. */
export async function startLocalMode(options: LocalOptions): Promise<LocalMode> {
  const { config, data, checks = PASSING, onMail = () => {}, onOutput = () => {} } = options;
  const started: (() => unknown)[] = [];
  const stop = async (): Promise<void> => {
    for (const end of started.splice(0).reverse()) await end();
  };

  try {
    const folder = data === undefined ? undefined : await DataFolder.claim(data);
    if (folder) started.push(folder.release);

    const signer = await createSigner();
    const dns = await startDnsServer(options.dnsPort ?? 0, signer.resolveTxt);
    started.push(dns.stop);

    const token = options.adminToken ?? randomHex(32);
    // The Worker sends nothing before it has started.
    let onSent = (_id: string): void => {};
    const runtime = await startRuntime({
      bindings: { ...bindingsOf(options), [BINDING.adminToken]: token, [BINDING.dnsUrl]: dns.url },
      offload: config.offload,
      port: options.workerPort,
      store: { directory: folder?.store },
      onLog: (line) => passOn(line, options, onSent),
    });
    started.push(runtime.stop);
    if (data !== undefined) await carryOver(data, runtime);
    const admin = { url: runtime.url, token };
    const client = new AdminClient(admin);
    // workerd gives up on an alarm whose writes keep failing, as on a full disk. Any look at the ledger sets it again.
    const watch = setInterval(() => client.counts().catch(() => {}), WATCH_MS).unref();
    started.push(() => clearInterval(watch));

    const receive: LocalMode["receive"] = async (envelope, raw, helo = "localhost") => {
      const event = await route(runtime, { envelope, helo, checks, ...(options.sign && { signer }) }, raw);
      onMail(event);
      const { recipient, outcome, id, reason } = event;
      return { recipient, outcome, id, reason };
    };

    const events = readsEvents(config) ? new EventQueue(runtime, onOutput) : undefined;
    if (events) started.push(events.stop);
    /** Does what Cloudflare would once the Worker has sent a message. */
    async function afterSending(id: string): Promise<void> {
      const record = await client.show<SentDetail>(id).catch(unlessGone);
      if (!record) return;
      options.onSent?.(record);
      if (record.status !== "sent") return;
      await Promise.all([events?.delivered(record), returnOwnMail(record, config, { client, receive })]);
    }
    onSent = (id) => void afterSending(id).catch((error) => started.length > 0 && onOutput(describeError(error)));

    const smtp = await startSmtpListener(options.smtpPort, receive);
    started.push(smtp.stop);

    const [{ outboxPort }, { keep }] = [options, runtime];
    const submission = outboxPort === undefined ? undefined : await startOutboxListener(outboxPort, keep);
    if (submission) started.push(submission.stop);

    const local = { smtpPort: smtp.port, outboxPort: submission?.port, receive, keep, report: events?.report };
    const page = await options.beside?.(local, admin);
    if (page) started.push(page.stop);
    if (page && config.sending) await runtime.leadToOutbox(page.url);

    folder?.announce({
      workerdPid: runtime.pid,
      smtpPort: smtp.port,
      admin,
      apps: options.apps,
      managed: options.managed,
    });
    return {
      ...local,
      consoleUrl: page?.url,
      sendUrl: config.sending ? runtime.url + SENDING_API_PATH : page && page.url + SENDING_API_PATH,
      dnsUrl: dns.url,
      admin,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

function bindingsOf({
  config: { service: _, ...config },
  secret,
  sendToken,
  namedSecrets = {},
}: LocalOptions): Record<string, string> {
  return {
    ...configBindings({ ...config, store: true }),
    ...Object.fromEntries(Object.entries(namedSecrets).map(([name, value]) => [secretBinding(name), value])),
    [BINDING.secret]: secret,
    ...(sendToken && { [BINDING.sendToken]: sendToken }),
    ...(!config.store && !usesStore({ ...config, store: undefined }) && { [BINDING.recordOnly]: "true" }),
  };
}

function passOn(line: string, { onMail, onEvent, onOutput }: LocalOptions, onSent: (id: string) => void): void {
  const isEntry = /^\{"event":"(?:mail|sent|delivery)"/.test(line);
  const entry = isEntry ? parseJson<LogEntry | SentEntry | DeliveryEntry>(line) : undefined;
  if (!entry) onOutput?.(line);
  else if (entry.event === "sent") onSent(entry.id);
  else if (entry.event === "delivery") onEvent?.(entry);
  // An arrival is reported by `receive`, which knows its sender and subject too.
  else if (entry.trigger !== "smtp") onMail?.({ ...entry, entry });
}
