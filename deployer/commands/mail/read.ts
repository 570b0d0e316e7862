// The commands that only read.

import type { AnyQuery, MessageDetail, MessageFilter, MessagePage } from "../../../core/admin/records.js";
import type { AnyRecord, SentDetail } from "../../../core/admin/sent.js";
import type { AdminClient } from "../../../core/client/client.js";
import { fromUtf8 } from "../../../core/lib/bytes.js";
import { outboxRecord } from "../../../core/simulation/outbox.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { isLocal, type MailOptions, openStore } from "./open-store.js";
import { filterOf, warnOfGaps } from "./selection.js";
import { detailView, listView } from "./views.js";

export async function list(options: MailOptions & AnyQuery): Promise<void> {
  const { limit, cursor } = options;
  const [filter, store] = [filterOf(options) as MessageFilter, await openStore(options)];
  const page: MessagePage<AnyRecord> = await store.list({ ...filter, limit, cursor });
  warnOfGaps(filter, page);
  if (options.json) return printJson(isLocal(options) ? { ...page, messages: page.messages.map(asInOutbox) } : page);
  if (page.messages.length === 0) return progress("No messages.");
  print(listView(page.messages));
  if (page.cursor) {
    const total = page.asOf ? await store.count(filter) : undefined;
    const found = total && `${total.cursor ? "At least " : ""}${Math.max(total.count, page.messages.length)} match. `;
    progress(`${found ?? ""}For older ones, add --cursor ${page.cursor}`);
  }
  await explainWaiting(store, page.messages);
}

/** Scripts read local mode's sent mail by the outbox's fields, in which `envelope.to` is a list. */
const asInOutbox = (message: AnyRecord): object =>
  message.direction === "sent" ? { ...message, ...outboxRecord(message) } : message;

export async function show(id: string, options: MailOptions): Promise<void> {
  const store = await openStore(options);
  const message = await store.show<MessageDetail | SentDetail>(id);
  if (options.json) return printJson(message);
  print(detailView(message));
  await explainWaiting(store, [message]);
}

export async function thread(id: string, options: MailOptions): Promise<void> {
  const found = await (await openStore(options)).thread(id);
  if (options.json) return printJson(found);
  print(listView(found.messages));
  if (found.incomplete) progress(`These are only the newest ${found.messages.length} messages of the thread.`);
}

/** Mail for a target that is down waits longer than its own schedule says. */
async function explainWaiting(store: AdminClient, messages: readonly AnyRecord[]): Promise<void> {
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
