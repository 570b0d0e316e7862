// What the ledger is told of a message when it comes. The Worker reads it, so that the ledger parses nothing.
import type { Target } from "../../core/config/targets.js";
import { KiB } from "../../core/lib/bytes.js";
import { sha256Hex } from "../../core/lib/crypto.js";
import { truncate } from "../../core/lib/text.js";
import { canonicalAddress, toAddress } from "../../core/mail/address.js";
import { readAuth } from "../../core/mail/headers/auth.js";
import { findHeader, type HeaderField, headerFields } from "../../core/mail/headers/block.js";
import { readIds } from "../../core/mail/headers/values.js";
import { headerCharset, summarize } from "../../core/mail/summary.js";
import { isAutomatic } from "../../core/reading/automatic/robots.js";
import type { Delivery } from "../delivery/delivery.js";
import type { Env } from "../env.js";
import { settingsOf } from "../settings.js";
import { needsOwner } from "./ledger/addresses/rules.js";
import type { ArrivalReport } from "./ledger/arrivals.js";
import type { Arrival } from "./ledger/schema.js";
import { peopleIn } from "./people.js";

/** Keeps a record small whatever the headers hold. The bytes have the full text. */
const LONGEST_FIELD = 500;

const LONGEST_REFERENCES = 64 * KiB;

const boundedId = (id: string): string => truncate(id, 2 * LONGEST_FIELD);

interface Described {
  summary: ReturnType<typeof summarize>;
  columns: Pick<Arrival, "author" | "author_name" | "people" | "subject" | "message_id">;
  /** The ids in References, and last the one in In-Reply-To. */
  references: string[];
}

export const senderLimits = ({ policies }: Target): number[] =>
  policies.flatMap((policy) => policy.max_per_sender_per_hour ?? []);

/** The first, which names the thread, and the newest. Each may cost a row. */
const MOST_REFERENCES = 20;

/** What a record has of the headers of any message, received or sent. */
export function describeHeaders(bytes: Uint8Array, fields: readonly HeaderField[]): Described {
  const charset = headerCharset(bytes, fields);
  const summary = summarize(fields, charset);
  const { from, subject, messageId } = summary;
  const idsIn = (name: string): string[] => readIds(findHeader(fields, name)?.slice(0, LONGEST_REFERENCES) ?? "");
  const [parent] = idsIn("in-reply-to");
  const ids = [...idsIn("references").filter((id) => id !== parent), ...(parent ? [parent] : [])].map(boundedId);
  const columns = {
    author: truncate(from, LONGEST_FIELD),
    ...peopleIn(fields, charset),
    subject: truncate(subject, LONGEST_FIELD),
    message_id: messageId ? boundedId(messageId) : null,
  };
  return { summary, columns, references: ids.filter((_, at) => at === 0 || at > ids.length - MOST_REFERENCES) };
}

export async function arrivalOf(delivery: Delivery, target: Target, env: Env): Promise<ArrivalReport> {
  const { id, envelope, message, verification } = delivery;
  const fields = [...headerFields(message.bytes)];
  const { summary, columns, references } = describeHeaders(message.bytes, fields);
  const isManaged = needsOwner(envelope.to, target, settingsOf(env));
  // These two decide what a managed address may send in answer.
  const automatic = isManaged && isAutomatic(envelope.from, fields, summary);
  const isProven = (): boolean => (verification ? verification.proof !== undefined : readAuth(fields).dmarc === "pass");
  const isCorrespondent = isManaged && !automatic && summary.authors.length === 1 && isProven();
  return {
    ...columns,
    id: await id(),
    sender: envelope.from,
    recipient: envelope.to,
    size: message.size,
    target: target.name,
    references,
    needsOwner: isManaged,
    automatic: Number(automatic),
    correspondent: isCorrespondent ? canonicalAddress(columns.author) : null,
    counted_as: senderLimits(target).length > 0 ? await senderHash(summary.from, delivery, target) : null,
    verification: verification ? JSON.stringify(verification) : null,
  };
}

/**
 * The author is counted, since bulk mail has a new envelope sender each time and automatic answers have none. Proven
 * mail is counted apart, so that a forger cannot use up the real sender's allowance.
 */
function senderHash(author: string, { envelope, verification }: Delivery, target: Target): Promise<string> {
  const { local, domain } = toAddress(canonicalAddress(author || envelope.from));
  return sha256Hex(JSON.stringify([target.name, local, domain, Boolean(verification?.proof)]));
}
