import { AdminClient } from "../../../core/admin/client.js";
import type { MessageQuery, MessageRecord } from "../../../core/admin/records.js";
import { fromUtf8 } from "../../../core/lib/bytes.js";
import { oneLine, plural } from "../../../core/lib/text.js";
import { adminAccess } from "../../account/worker/admin-access.js";
import { UsageError, withHint } from "../../lib/failure.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { dataFolder, notRunning, runningIn } from "../../local/data-folder.js";
import { carryOut } from "../../plan/carry-out.js";
import { Plan } from "../../plan/plan.js";
import { loadProject, selectEnvironment } from "../../project/project.js";
import type { SharedOptions } from "../options.js";
import { detailView, listView } from "./views.js";

interface MailOptions extends SharedOptions {
  local?: boolean;
}

async function openStore(options: MailOptions): Promise<AdminClient> {
  const project = loadProject(options);
  if (options.local || options.data !== undefined) {
    const folder = dataFolder(project, options.data);
    const access = runningIn(folder)?.admin;
    if (!access) throw notRunning(folder);
    return new AdminClient(access);
  }
  try {
    return new AdminClient(await adminAccess(selectEnvironment(project, options)));
  } catch (error) {
    throw withHint(error, "For the mail that `postern dev` took, use --local, with no --env.");
  }
}

export async function list(options: MailOptions & MessageQuery): Promise<void> {
  const { status, from, to, subject, messageId, search, since, until, limit, cursor } = options;
  const store = await openStore(options);
  const page = await store.list({ status, from, to, subject, messageId, search, since, until, limit, cursor });
  if (options.json) return printJson(page);
  if (page.messages.length === 0) return progress("No messages.");
  print(listView(page.messages));
  if (page.cursor) progress(`For older ones, add --cursor ${page.cursor}`);
  await explainWaiting(store, page.messages);
}

export async function show(id: string, options: MailOptions): Promise<void> {
  const store = await openStore(options);
  const message = await store.show(id);
  if (options.json) return printJson(message);
  print(detailView(message));
  await explainWaiting(store, [message]);
}

/** Mail for a target that is down waits longer than its own schedule says. */
async function explainWaiting(store: AdminClient, messages: readonly MessageRecord[]): Promise<void> {
  const waiting = new Set(messages.filter(({ status }) => status === "pending").map(({ target }) => target));
  if (waiting.size === 0) return;
  for (const { target } of (await store.counts()).down.filter((down) => waiting.has(down.target))) {
    progress(`The target "${target}" is down, so its pending mail waits until a probe or a replay gets through.`);
  }
}

export async function raw(id: string, options: MailOptions): Promise<void> {
  const bytes = await (await openStore(options)).raw(id);
  // A file or a pipe gets the exact bytes. A terminal would act on some of them.
  if (process.stdout.isTTY) print(fromUtf8(bytes).replaceAll("\r\n", "\n"));
  else process.stdout.write(bytes);
}

export async function replay(ids: string[], options: MailOptions & { status?: "parked" | "pending" }): Promise<void> {
  const { status, json } = options;
  if (Boolean(status) === ids.length > 0) {
    throw new UsageError("Which messages?", "Give either their ids, or --status parked or --status pending.");
  }
  const { replayed, skipped, warnings } = await (await openStore(options)).replay(status ? { status } : { ids });
  if (json) printJson({ replayed, skipped, warnings });
  else print(`Queued ${plural(replayed, "message")} for delivery.`);
  for (const { id, reason } of skipped) progress(`Skipped ${oneLine(id)}. ${reason}`);
  for (const reason of new Set(warnings?.map(({ reason }) => reason))) progress(`Warning: ${reason}`);
  // In a whole backlog, one that is in flight already is no failure.
  if (skipped.length > 0 && !status) process.exitCode = 1;
}

export async function remove(ids: string[], options: MailOptions): Promise<void> {
  const store = await openStore(options);
  const messages = await Promise.all(ids.map((id) => store.show(id)));
  const plan = new Plan();
  for (const { id, status, envelope, subject } of new Map(messages.map((message) => [message.id, message])).values()) {
    plan.add({
      action: "remove",
      subject: `${status} message ${id}`,
      details: [oneLine(`${envelope.from || "<>"} → ${envelope.to}: ${subject}`)],
      risk: "Deleted mail cannot be brought back.",
      apply: () => store.delete(id),
    });
  }
  await carryOut(plan, "the store", options);
}
