import { formatSize } from "../../core/lib/bytes.js";
import { oneLine, truncate } from "../../core/lib/text.js";
import type { SentRecord } from "../../core/simulation/outbox.js";
import type { MailEvent } from "./email-routing.js";

/** The shortest start of a delivery id that commands take. */
export const shortId = (id: string): string => id.slice(0, 8);

/** What happened to a message, on one line. */
export function mailLine(
  { outcome, id, from, recipient, subject, reason, entry }: Omit<MailEvent, "outcome"> & { outcome: string },
  now = new Date(),
): string {
  const parts = [
    now.toTimeString().slice(0, 8),
    outcome.padEnd(9),
    shortId(id ?? "--------"),
    from === undefined ? `${entry?.trigger} to ${recipient}` : `${from || "<>"} → ${recipient}`,
    subject && `"${truncate(subject, 60)}"`,
    entry &&
      `(${[formatSize(entry.size), entry.status && `HTTP ${entry.status}`, `${entry.durationMs} ms`].filter(Boolean).join(", ")})`,
    reason,
    entry?.storeError && `The store failed: ${entry.storeError}`,
  ];
  return oneLine(parts.filter(Boolean).join("  "));
}

export const sentLine = ({ id, envelope, subject }: SentRecord): string =>
  mailLine({ outcome: "sent", id, from: envelope.from, recipient: envelope.to.join(", "), subject });
