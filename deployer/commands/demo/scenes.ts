// The demo's messages, and what must have happened after each.
import { fromUtf8 } from "../../../core/lib/bytes.js";
import type { Mail } from "../../../core/mail/mail.js";
import type { Draft } from "../../../core/send/compose.js";
import { withQuote } from "../../../core/send/reply.js";
import { replyTo } from "../../../core/simulation/answers.js";
import type { Receipt } from "../../../core/simulation/email-routing.js";
import type { LocalHelpdesk } from "../../../examples/helpdesk/local/start.js";

export const DOMAIN = "in.example.com";

export interface State extends Pick<LocalHelpdesk, "tickets"> {
  /** What the app has sent, oldest first. */
  outbox: Mail[];
}

export interface Scene {
  title: string;
  /** `recipient` is the envelope's. */
  write(state: State): { recipient: string; draft: Draft };
  /** Completes "Expected …". */
  intended: string;
  wentAsIntended(receipt: Receipt, state: State): boolean;
  /** What the app's own log does not show. */
  remark?: string;
}

const ADA = "Ada <ada@example.org>";
const GRACE = "Grace <grace@example.net>";
const LOG_FILE = "tray 2: paper jam\n";
const NEW_TEXT = "It works again, thank you!";

const addressed = (recipient: string, draft: Draft): ReturnType<Scene["write"]> => ({
  recipient,
  draft: { to: recipient, ...draft },
});

/** As a mail program would write it. Without a confirmation there is no token, and the scene fails. */
function answering(confirmation: Mail | undefined, draft: Draft): ReturnType<Scene["write"]> {
  const heading = confirmation && replyTo(confirmation);
  return addressed(heading?.to ?? `reply@${DOMAIN}`, { ...heading, ...draft });
}

export const SCENES: Scene[] = [
  {
    title: "New ticket",
    write: () =>
      addressed(`acme@${DOMAIN}`, {
        from: ADA,
        subject: "The printer is stuck",
        text: "It stops after one page. Its log is attached.",
        attachments: [{ filename: "printer.log", contentType: "text/plain", content: LOG_FILE }],
      }),
    intended: "a ticket for acme with the attachment intact, and a confirmation",
    wentAsIntended({ outcome }, { tickets, outbox }) {
      const ticket = tickets.find(1);
      const files = ticket?.request.mail.attachments.map(({ content }) => fromUtf8(content));
      return outcome === "delivered" && ticket?.tenant === "acme" && files?.join() === LOG_FILE && outbox.length === 1;
    },
  },
  {
    title: "Reply",
    write: ({ outbox: [confirmation] }) =>
      answering(confirmation, {
        from: ADA,
        text: withQuote(NEW_TEXT, { author: `acme@${DOMAIN}`, text: confirmation?.text ?? "" }),
      }),
    intended: "a comment on #1 with the new text alone",
    wentAsIntended: ({ outcome }, { tickets }) =>
      outcome === "delivered" && tickets.find(1)?.comments[0]?.text === NEW_TEXT,
    remark: "The token found the ticket, and the quoted history was left out",
  },
  {
    title: "Bcc",
    write: () =>
      addressed(`globex@${DOMAIN}`, {
        from: GRACE,
        to: "sales@supplier.example",
        subject: "Where is our toner?",
        text: "We ordered it a month ago.",
      }),
    intended: "a ticket for globex, and a confirmation",
    wentAsIntended: ({ outcome }, { tickets, outbox }) =>
      outcome === "delivered" && tickets.find(2)?.tenant === "globex" && outbox.length === 2,
    remark: "Routed by the envelope: To and Cc do not name globex",
  },
  {
    title: "Out of office",
    write: ({ outbox }) =>
      answering(outbox[1], {
        from: GRACE,
        text: "I am away until Monday.",
        headers: { "Auto-Submitted": "auto-replied" },
      }),
    intended: "it to be accepted, with no ticket, comment or answer",
    wentAsIntended: ({ outcome }, { tickets, outbox }) =>
      outcome === "delivered" && tickets.all.length === 2 && !tickets.find(2)?.comments.length && outbox.length === 2,
    remark: "No comment and no answer, so two robots cannot loop",
  },
  {
    title: "Bounce",
    write: () => addressed(`initech@${DOMAIN}`, { from: ADA, subject: "Hello?", text: "Is anyone there?" }),
    intended: "a bounce with the app's reason",
    wentAsIntended: ({ outcome, reason }) => outcome === "bounced" && reason === "There is no helpdesk called initech.",
    remark: "The app refused it, and the sender reads why",
  },
];
