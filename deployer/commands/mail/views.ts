// The store's records as text for a terminal. Each value is kept to one line, so mail cannot pass for a row.

import type { AttemptRecord, MessageDetail, MessageRecord } from "../../../core/admin/records.js";
import {
  type AnyRecord,
  isSent,
  type RecipientRecord,
  recipientsOf,
  type SentDetail,
  type SentRecord,
} from "../../../core/admin/sent.js";
import { formatSize } from "../../../core/lib/bytes.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { formatAddress } from "../../../core/mail/address.js";
import { shortId } from "../../local/mail-line.js";
import { reasonAndAnswer } from "../../stored/trouble.js";

export const timeOf = (iso: string): string => `${iso.slice(0, 10)} ${iso.slice(11, 19)}Z`;

export function table(rows: string[][], indent = ""): string {
  const cells = rows.map((row) => row.map(oneLine));
  const widths = cells.reduce<number[]>(
    (widest, row) => row.map((cell, column) => Math.max(cell.length, widest[column] ?? 0)),
    [],
  );
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ");
  return cells.map((row) => indent + line(row).trimEnd()).join("\n");
}

const authorOf = ({ from, fromName }: AnyRecord): string => formatAddress({ name: fromName, address: from });

export const recipientList = (message: AnyRecord): string => recipientsOf(message).join(", ");

const troubleOf = (message: MessageRecord): string =>
  message.status === "delivered" ? "" : reasonAndAnswer(message).join(" ").trim();

/** Sent mail has no attempts. Beside received mail, as in a thread, each row says which way it went. */
export function listView(messages: AnyRecord[]): string {
  const hasSent = messages.some(isSent);
  const noteOn = (message: AnyRecord): string => truncate(isSent(message) ? fateOf(message) : troubleOf(message), 80);
  const columns: ([heading: string, cell: (message: AnyRecord) => string] | false)[] = [
    ["ID", ({ id }) => shortId(id)],
    [hasSent ? "TIME" : "RECEIVED", ({ receivedAt }) => timeOf(receivedAt)],
    hasSent && !messages.every(isSent) && ["WAY", (message) => (isSent(message) ? "out" : "in")],
    ["STATUS", ({ status }) => status],
    !hasSent && ["TRIES", ({ attemptCount }) => String(attemptCount)],
    ["FROM", (message) => truncate(authorOf(message) || message.envelope.from || "<>", 48)],
    ["TO", (message) => truncate(recipientList(message), hasSent ? 48 : 32)],
    ["SUBJECT", ({ subject }) => truncate(subject, 50)],
    messages.some(noteOn) && [hasSent ? "NOTE" : "REASON", noteOn],
  ];
  const shown = columns.filter((column) => column !== false);
  return table([shown.map(([heading]) => heading), ...messages.map((each) => shown.map(([, cell]) => cell(each)))]);
}

/** Why it did not go, and what delivery events have said of it. */
function fateOf({ reason, recipients }: SentRecord): string {
  if (recipients.every(({ status }) => status === "delivered")) return "delivered";
  const troubles = recipients
    .filter(({ at, status }) => at && status !== "delivered")
    .map((each) => `${each.address} ${each.status}${each.reason ? `: ${each.reason}` : ""}`);
  return [reason, ...troubles].filter(Boolean).join(" ");
}

export function detailView(message: MessageDetail | SentDetail): string {
  const { id, direction, threadId, envelope, attempts, attemptCount, nextAttemptAt } = message;
  const verification = direction === "sent" ? undefined : message.verification;
  const facts = Object.entries({
    Id: id,
    Status: message.status,
    Reason: message.reason,
    Copy: message.copyError,
    "Next attempt": nextAttemptAt && timeOf(nextAttemptAt),
    [direction === "sent" ? "Submitted" : "Received"]: timeOf(message.receivedAt),
    Envelope: `${envelope.from || "<>"} → ${recipientList(message)}`,
    From: authorOf(message),
    Proven: verification && (verification.proof ? `${verification.domain}, by ${verification.proof}` : "nothing"),
    Problems: verification?.problems.join(" "),
    Subject: message.subject,
    "Message-ID": message.messageId,
    Thread: threadId !== id && threadId,
    Size: `${formatSize(message.size)}${message.stored ? "" : " (the bytes are not kept)"}`,
    Target: message.target,
    Address: message.address,
    Done: message.done ? "yes" : "",
  }).flatMap(([name, value]) => (value ? [[name, value]] : []));
  // Held mail's recipients are not yet queued for anything.
  if (direction === "sent" && message.status !== "held") {
    return `${table(facts)}\n\nRecipients:\n${table(message.recipients.map(recipientRow), "  ")}`;
  }
  if (attempts.length === 0) return table(facts);

  const heading = attempts.length < attemptCount ? `Attempts (${attempts.length} of ${attemptCount}):` : "Attempts:";
  return `${table(facts)}\n\n${heading}\n${table(attempts.map(attemptRow), "  ")}`;
}

const recipientRow = ({ address, status, at, reason }: RecipientRecord): string[] => [
  address,
  status,
  at ? timeOf(at) : "",
  reason ?? "",
];

const attemptRow = ({ at, trigger, result, status, durationMs, answer }: AttemptRecord): string[] => [
  timeOf(at),
  trigger,
  result,
  status === null ? "-" : `HTTP ${status}`,
  `${durationMs} ms`,
  truncate(answer, 200),
];
