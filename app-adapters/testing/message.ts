import { concat, utf8 } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import { bareAddress, type Envelope } from "../../core/mail/address.js";
import { type AddressInput, parseAddress } from "../../core/send/addresses.js";
import { compose, type Draft } from "../../core/send/compose.js";
import { type People, people } from "../../core/simulation/answers.js";
import { PASSING, traceHeaders } from "../../core/simulation/trace-headers.js";

/** What to put in a message. It needs a recipient, and nothing else. */
export interface TestDraft extends Omit<Draft, "from" | "to" | "cc" | "replyTo"> {
  from?: AddressInput | undefined;
  to?: People | undefined;
  cc?: People | undefined;
  replyTo?: People | undefined;
  /** The default is the From address and the first of To and Cc. */
  envelope?: Partial<Envelope> | undefined;
  /** What Cloudflare is to have found. By default every check passes. */
  auth?:
    | { spf?: string; dkim?: string; dmarc?: string; signingDomain?: string; clientIp?: string; spamScore?: number }
    | undefined;
}

/** A message as the Worker would hand it over. */
export interface TestMessage {
  raw: Uint8Array<ArrayBuffer>;
  envelope: Envelope;
}

/**
 * Writes a message, with Cloudflare's headers on top. Deliver the result twice to see a redelivery.
 *
 * @example
 * const message = buildMessage({ to: "support@in.example.com", text: "Hello", auth: { dmarc: "fail" } });
 */
export function buildMessage(draft: TestDraft): TestMessage {
  const [from = "sender@example.org"] = people(draft.from);
  const [to, cc, replyTo] = [people(draft.to), people(draft.cc), people(draft.replyTo)];
  const author = bareAddress(from);
  const envelope = envelopeOf(draft.envelope, author, draft.envelope?.to ?? oneAddress([...to, ...cc][0]));
  return routed(compose({ ...draft, from, to, cc, replyTo }), envelope, author, draft.auth);
}

/** Puts Cloudflare's headers on top of a message. */
export function routed(raw: Uint8Array, envelope: Envelope, author: string, auth?: TestDraft["auth"]): TestMessage {
  const given = Object.fromEntries(Object.entries(auth ?? {}).filter(([, value]) => value !== undefined));
  const trace = traceHeaders({ envelope, helo: "localhost", author, checks: { ...PASSING, ...given } });
  return { raw: concat([utf8(trace), raw]), envelope };
}

/** No server would deliver to anything else, and a test that expects a rejection would pass for the wrong reason. */
function oneAddress(recipient: string | undefined): string | undefined {
  if (!recipient || parseAddress(recipient)) return recipient;
  throw new PosternError("validation", `${JSON.stringify(recipient)} is not one address. Put several in an array.`);
}

/**
 * Writes a blind copy: it is delivered to `recipient`, whom To and Cc do not name.
 *
 * @example
 * await deliver(inbox, buildBcc("archive@in.example.com", { to: "customer@example.org", text: "Your quote" }));
 */
export function buildBcc(recipient: string, draft: TestDraft = {}): TestMessage {
  return buildMessage({ to: "someone-else@example.org", ...draft, envelope: { ...draft.envelope, to: recipient } });
}

/** Fills in what the test left out of an envelope from the message's own addresses. */
export function envelopeOf(given: Partial<Envelope> | undefined, author: string, recipient = ""): Envelope {
  const to = bareAddress(given?.to ?? recipient);
  if (to) return { from: bareAddress(given?.from ?? author), to };
  throw new PosternError("validation", "The message has no recipient. Give it `to`, or `envelope: { to }`.");
}
