import { expect, test } from "vitest";
import { isAutoReply } from "../../../../core/reading/automatic/auto-reply.js";
import { fieldsOf, utf8 } from "../../mail/messages.js";

const from = "From: ada@example.org";
const byRule = (mailbox) => [
  "Auto-Submitted: auto-generated",
  "X-MS-Exchange-Generated-Message-Source: Mailbox Rules Agent",
  `X-MS-Exchange-Inbox-Rules-Loop: ${mailbox}`,
];

test.each([
  ["Auto-Submitted: auto-replied (vacation)"],
  ["X-Autoreply: yes"],
  ["Precedence: auto_reply"],
  ["Subject: Automatic reply: Your order", "In-Reply-To: <1@example.com>"],
  ["Subject: Automatic reply: Delivery failed", "Auto-Submitted: auto-generated"],
  ["Subject: Out of office until May", "Auto-Submitted: auto-generated"],
  ["Content-Type: multipart/report; report-type=disposition-notification"],
  [utf8("Subject: Réponse automatique : Commande"), "Auto-Submitted: auto-generated"],
  ["Subject: [EXTERNAL] Automatic reply: Your order", "In-Reply-To: <1@example.com>"],
  ["Subject: ***SPAM*** [#12] Automatische Antwort: AW: Order", "In-Reply-To: <1@example.com>"],
  ["Subject: EXTERNAL: Out of office until May", "Auto-Submitted: auto-generated"],
  ["Subject: Extern: AUTO: Ada ist nicht da", "Auto-Submitted: auto-generated"],
  ["Subject: (EXT) Away until May", "Auto-Submitted: auto-generated"],
  [utf8("Subject: Tự động trả lời: FW: Order"), ...byRule("Ada@example.org")],
  [utf8("Subject: [EXT] Αυτόματη απάντηση: Order"), ...byRule("ada@example.org")],
  ["Subject: Balasan otomatis: Order", ...byRule().slice(0, 2)],
])("%s marks an automatic reply", (...lines) => {
  expect(isAutoReply(fieldsOf(from, lines))).toBe(true);
});

test.each([
  [from, "Auto-Submitted: no"],
  [from, "X-Autoreply: no"],
  [from, "Precedence: bulk"],
  [from, "Subject: Auto reply: how do I set one up?"],
  [from, "Auto-Submitted: auto-generated", "Subject: Your invoice"],
  ["From: postmaster@example.org", "Auto-Submitted: auto-replied", "Subject: Undeliverable: Hello"],
  [from, "X-Auto-Response-Suppress: All"],
  [from, "Subject: Out of office: who covers for me?"],
  [from, "Subject: Re: Automatic reply: Your order"],
  ["From: MAILER-DAEMON@example.org", "Auto-Submitted: auto-replied"],
  [from, "Content-Type: multipart/report; report-type=delivery-status", "Auto-Submitted: auto-replied"],
  [from, "Subject: [EXTERNAL] RE: Automatic reply: Your order", "In-Reply-To: <1@example.com>"],
  [from, "Subject: FWD: [EXTERNAL] Automatic reply: Your order", "In-Reply-To: <1@example.com>"],
  [from, "Subject: Redirected by a rule", ...byRule("help@example.com")],
  [from, "Subject: Redirected too", "Resent-From: help@example.com", ...byRule().slice(0, 2)],
  [from, "Subject: [EXT] FW: Forwarded by a rule", ...byRule("ada@example.org")],
  [from, "Subject: Pers: Forwarded in another language", ...byRule("ada@example.org")],
])("%s with %s is not one", (...lines) => {
  expect(isAutoReply(fieldsOf(lines))).toBe(false);
});
