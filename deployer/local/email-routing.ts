import type { LogEntry } from "../../core/admin/log-entry.js";
import { concat, utf8 } from "../../core/lib/bytes.js";
import type { Envelope } from "../../core/mail/address.js";
import { summaryOf } from "../../core/mail/summary.js";
import { MAX_MESSAGE_BYTES, type Receipt, type SmtpResult } from "../../core/simulation/email-routing.js";
import { signAsTraced } from "../../core/simulation/sign-as-traced.js";
import type { Signer } from "../../core/simulation/signer.js";
import { type SimulatedChecks, traceHeaders } from "../../core/simulation/trace-headers.js";
import type { Runtime } from "./runtime.js";
import { TOO_LARGE } from "./smtp-listener.js";
import { codeOf } from "./smtp-reply.js";

/** A message that has just been through the Worker, or a later attempt at one. */
export interface MailEvent extends Receipt {
  /** Known on arrival only. */
  from?: string;
  subject?: string;
  entry?: LogEntry | undefined;
}

/** Does for one recipient what Email Routing would: checks the size, adds its headers, and calls the Worker. */
export async function route(
  runtime: Runtime,
  { envelope, helo, checks, signer }: { envelope: Envelope; helo: string; checks: SimulatedChecks; signer?: Signer },
  raw: Uint8Array,
): Promise<MailEvent> {
  const { from: author, subject } = summaryOf(raw);
  const about = { recipient: envelope.to, from: envelope.from, subject };
  if (raw.length > MAX_MESSAGE_BYTES) {
    return { ...about, outcome: "refused", reason: TOO_LARGE };
  }
  const traced = concat([utf8(traceHeaders({ envelope, helo, author, checks })), raw]);
  const signed = signer ? await signAsTraced(traced, signer) : traced;
  // Cloudflare forwards only mail that is authenticated.
  const canBeForwarded = checks.spf === "pass" || checks.dkim === "pass";
  const { outcome, entry } = await runtime.simulate({ ...envelope, canBeForwarded }, signed);
  return { ...about, ...reconcile(outcome, entry), id: entry?.id, entry };
}

/** What `email()` did decides. The Worker's own account adds detail, and only where the two agree. */
function reconcile(done: SmtpResult, entry: LogEntry | undefined): Pick<Receipt, "outcome" | "reason"> {
  if (done.kind !== "accepted") {
    return {
      outcome: done.kind === "bounced" && entry?.outcome === "refused" ? "refused" : done.kind,
      reason: done.reason,
    };
  }
  if (entry && codeOf(entry) === 250) return { outcome: entry.outcome, reason: entry.reason };
  return { outcome: "dropped", reason: "The Worker accepted the message without placing it anywhere." };
}
