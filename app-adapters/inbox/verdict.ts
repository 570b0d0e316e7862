// Known by a registered symbol, not by `instanceof`: a bundler may give an app two copies of this module, and a
// verdict that went unrecognised would count as accepting the mail.
import { DEFAULT_REJECTION } from "../../core/protocol/wire.js";

const BRAND = Symbol.for("postern-mail.verdict");

/** A mailbox's answer other than "accepted". It is an `Error`, so that it can be thrown as well as returned. */
export interface Verdict extends Error {
  readonly verdict: "reject" | "defer";
  readonly reason: string;
  readonly retryAfterSeconds: number | undefined;
}

const DEFAULT_REASONS = { reject: DEFAULT_REJECTION, defer: "Try again later." };

function createVerdict(verdict: Verdict["verdict"], given: string | undefined, retryAfterSeconds?: number): Verdict {
  // From `.catch(reject)` comes an error, which is not for the sender to read.
  const reason = typeof given === "string" ? given : DEFAULT_REASONS[verdict];
  return Object.assign(new Error(reason), { name: "Verdict", verdict, reason, retryAfterSeconds, [BRAND]: true });
}

export const isVerdict = (value: unknown): value is Verdict =>
  typeof value === "object" && value !== null && BRAND in value;

/**
 * Refuses the mail for good. The sender gets a bounce with the reason, as one line of ASCII, up to 200 characters.
 *
 * @example
 * inbox.mailbox("jobs@example.com", (mail) => (mail.attachments.length ? apply(mail) : reject("Please attach a CV.")));
 */
export const reject = (reason?: string): Verdict => createVerdict("reject", reason);

/**
 * Asks for the mail again later. The sender never sees the reason. The Worker's store honours `retryAfterSeconds`;
 * a sender keeps to its own schedule.
 *
 * @example
 * if (maintenance) throw defer("Migrating the database.", { retryAfterSeconds: 600 });
 */
export const defer = (reason?: string, options: { retryAfterSeconds?: number } = {}): Verdict =>
  createVerdict("defer", reason, options.retryAfterSeconds);
