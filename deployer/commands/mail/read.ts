// The commands that only read.

import type { MessageQuery, MessageRecord } from "../../../core/admin/records.js";
import type { AdminClient } from "../../../core/client/client.js";
import { fromUtf8 } from "../../../core/lib/bytes.js";
import type { OutboxQuery } from "../../../core/simulation/outbox.js";
import { UsageError } from "../../lib/failure.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { isLocal, type MailOptions, openOutbox, openStore } from "./open-store.js";
import { filterOf, warnOfGaps } from "./selection.js";
import { detailView, listView, sentView } from "./views.js";

export async function list(options: MailOptions & MessageQuery): Promise<void> {
  const { limit, cursor } = options;
  const [store, filter] = [await openStore(options), filterOf(options)];
  const page = await store.list({ ...filter, limit, cursor });
  warnOfGaps(filter, page);
  if (options.json) return printJson(page);
  if (page.messages.length === 0) return progress("No messages.");
  print(listView(page.messages));
  if (page.cursor) {
    const total = page.asOf ? await store.count(filter) : undefined;
    const found = total && `${total.cursor ? "At least " : ""}${Math.max(total.count, page.messages.length)} match. `;
    progress(`${found ?? ""}For older ones, add --cursor ${page.cursor}`);
  }
  await explainWaiting(store, page.messages);
}

export async function listSent(options: MailOptions & OutboxQuery): Promise<void> {
  if (!isLocal(options)) throw new UsageError("Only local mode keeps the mail that an app sends.", "Add --local.");
  const { limit, cursor } = options;
  const page = await openOutbox(options).list({ ...filterOf(options), limit, cursor });
  if (options.json) return printJson(page);
  if (page.messages.length === 0) return progress("No messages.");
  print(sentView(page.messages));
  if (page.cursor) progress(`For older ones, add --cursor ${page.cursor}`);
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
