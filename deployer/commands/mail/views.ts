// The store's records as text for a terminal. Each value is kept to one line, so mail cannot pass for a row.
import type { AttemptRecord, MessageDetail, MessageRecord } from "../../../core/admin/records.js";
import { formatSize } from "../../../core/lib/bytes.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { formatAddress } from "../../../core/mail/address.js";
import type { OutboxRecord } from "../../../core/simulation/outbox.js";
import { shortId } from "../../local/mail-line.js";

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

const authorOf = ({ from, fromName }: MessageRecord): string => formatAddress({ name: fromName, address: from });

/** Why a message was not delivered, and what the app said if that adds anything. */
const troubleOf = ({ status, reason, answer }: MessageRecord): string =>
  status === "delivered"
    ? ""
    : [reason, answer && !reason?.includes(answer.trim()) && answer].filter(Boolean).join(" ");

export function listView(messages: MessageRecord[]): string {
  const rows = messages.map((message) => [
    shortId(message.id),
    timeOf(message.receivedAt),
    message.status,
    String(message.attemptCount),
    truncate(authorOf(message) || message.envelope.from || "<>", 48),
    truncate(message.envelope.to, 32),
    truncate(message.subject, 50),
    truncate(troubleOf(message), 80),
  ]);
  const reason = messages.some(troubleOf) ? "REASON" : "";
  return table([["ID", "RECEIVED", "STATUS", "TRIES", "FROM", "TO", "SUBJECT", reason], ...rows]);
}

export function sentView(messages: OutboxRecord[]): string {
  const rows = messages.map(({ id, sentAt, via, from, envelope, subject }) => [
    shortId(id),
    timeOf(sentAt),
    via,
    truncate(from || envelope.from || "<>", 48),
    truncate(envelope.to.join(", "), 48),
    truncate(subject, 50),
  ]);
  return table([["ID", "SENT", "VIA", "FROM", "TO", "SUBJECT"], ...rows]);
}

export function detailView(message: MessageDetail): string {
  const { envelope, attempts, attemptCount, nextAttemptAt, verification } = message;
  const facts = Object.entries({
    Id: message.id,
    Status: message.status,
    Reason: message.reason,
    Copy: message.copyError,
    "Next attempt": nextAttemptAt && timeOf(nextAttemptAt),
    Received: timeOf(message.receivedAt),
    Envelope: `${envelope.from || "<>"} → ${envelope.to}`,
    From: authorOf(message),
    Proven: verification && (verification.proof ? `${verification.domain}, by ${verification.proof}` : "nothing"),
    Problems: verification?.problems.join(" "),
    Subject: message.subject,
    "Message-ID": message.messageId,
    Size: `${formatSize(message.size)}${message.stored ? "" : " (the bytes are not kept)"}`,
    Target: message.target,
    Address: message.address,
    Done: message.done ? "yes" : "",
  }).flatMap(([name, value]) => (value ? [[name, value]] : []));
  if (attempts.length === 0) return table(facts);

  const heading = attempts.length < attemptCount ? `Attempts (${attempts.length} of ${attemptCount}):` : "Attempts:";
  return `${table(facts)}\n\n${heading}\n${table(attempts.map(attemptRow), "  ")}`;
}

const attemptRow = ({ at, trigger, result, status, durationMs, answer }: AttemptRecord): string[] => [
  timeOf(at),
  trigger,
  result,
  status === null ? "-" : `HTTP ${status}`,
  `${durationMs} ms`,
  truncate(answer, 200),
];
