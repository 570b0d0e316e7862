import type { DeliveryEvent, SentRecord } from "../../core/admin/sent.js";
import { formatSize } from "../../core/lib/bytes.js";
import { oneLine, truncate } from "../../core/lib/text.js";
import type { Notice } from "../../core/protocol/pull.js";
import type { AppVerdict } from "../../core/protocol/verdict.js";
import type { MailEvent } from "./email-routing.js";

/** The shortest start of a delivery id that commands take. */
export const shortId = (id: string): string => id.slice(0, 8);

const timeOfDay = (): string => new Date().toTimeString().slice(0, 8);

export const lineOf = (...parts: (string | false | undefined)[]): string => oneLine(parts.filter(Boolean).join("  "));

/** What happened to a message, on one line. */
export function mailLine(
  { outcome, id, from, recipient, subject, reason, entry }: Omit<MailEvent, "outcome"> & { outcome: string },
  time = timeOfDay(),
): string {
  return lineOf(
    time,
    outcome.padEnd(9),
    shortId(id ?? "--------"),
    from === undefined ? `${entry?.trigger} to ${recipient}` : `${from || "<>"} → ${recipient}`,
    subject && `"${truncate(subject, 60)}"`,
    entry && measures(entry),
    reason,
    entry?.storeError && `The store failed: ${entry.storeError}`,
    entry?.copyError,
  );
}

export function sentLine({ id, status, envelope, recipients, subject, reason }: SentRecord): string {
  const recipient = recipients.map(({ address }) => address).join(", ");
  return mailLine({ outcome: status, id, from: envelope.from, recipient, subject, reason: reason ?? undefined });
}

export const eventLine = ({ id, status, recipient, reason }: DeliveryEvent): string =>
  lineOf(timeOfDay(), "event".padEnd(9), shortId(id ?? "--------"), `${status} for ${recipient}`, reason ?? undefined);

interface Pulled extends AppVerdict, Pick<Notice, "id" | "envelope" | "size"> {
  subject: string;
  /** Null when the app did not answer. */
  status: number | null;
  durationMs: number;
}

/** What the app made of a message that `postern listen` posted. Only the Worker knows the outcome. */
export function pulledLine({ verdict, id, envelope, subject, reason = "", ...attempt }: Pulled): string {
  return lineOf(
    timeOfDay(),
    verdict.padEnd(6),
    shortId(id),
    `${envelope.from || "<>"} → ${envelope.to}`,
    subject && `"${truncate(subject, 60)}"`,
    measures(attempt),
    verdict !== "accept" && truncate(reason, 200),
  );
}

const measures = ({ size, status, durationMs }: Pick<Pulled, "size" | "status" | "durationMs">): string =>
  `(${[formatSize(size), status && `HTTP ${status}`, `${durationMs} ms`].filter(Boolean).join(", ")})`;
