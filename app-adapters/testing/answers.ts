// What comes back when an app sends mail: a person's reply, an out-of-office or a bounce.
import { summaryOf } from "../../core/mail/summary.js";
import { withQuote } from "../../core/send/reply.js";
import { bounce, firstOf, type Original, outOfOffice, people, replyTo } from "../../core/simulation/answers.js";
import { buildMessage, envelopeOf, routed, type TestDraft, type TestMessage } from "./message.js";

/**
 * Writes a reply from the original's first recipient, as a mail program would: to Reply-To, in the same thread, and
 * with the original quoted below `text`. With `all`, its other recipients are copied.
 *
 * @example
 * await deliver(inbox, buildReply(notification, { text: "That fixed it." }));
 */
export function buildReply(original: Original, draft: TestDraft & { all?: boolean | undefined } = {}): TestMessage {
  const { text: quote, date } = original;
  const text = quote
    ? withQuote(draft.text ?? "", { author: firstOf(original, "from"), text: quote, date })
    : draft.text;
  return buildMessage({
    ...replyTo(original, people(draft.from)[0], draft.all),
    ...draft,
    // An HTML reply is left as given: a text part that held only the quote would hide it.
    text: draft.text === undefined && draft.html !== undefined ? undefined : text,
  });
}

/**
 * Writes an automatic answer (RFC 3834), with the null sender.
 *
 * @example
 * await deliver(inbox, buildOutOfOffice(notification));
 */
export function buildOutOfOffice(original: Original, draft: TestDraft = {}): TestMessage {
  const away = outOfOffice(original, people(draft.from)[0]);
  return buildMessage({
    ...away,
    ...draft,
    headers: { ...away.headers, ...draft.headers },
    envelope: { from: "", ...draft.envelope },
  });
}

export interface BounceOptions {
  recipient?: string;
  status?: string;
  to?: string;
}

/**
 * Writes a standard report (RFC 3464) that the original did not reach `recipient`, by default its first. The report
 * goes to `to`, by default the original's From address.
 *
 * @example
 * await deliver(inbox, buildBounce(notification, { status: "5.2.2" }));
 */
export function buildBounce(original: Original, options: BounceOptions = {}): TestMessage {
  const { recipient = firstOf(original, "to"), status, to = firstOf(original, "from") } = options;
  const raw = bounce(original, { recipient, status, to });
  return routed(raw, envelopeOf({ from: "" }, "", to), summaryOf(raw).from);
}
