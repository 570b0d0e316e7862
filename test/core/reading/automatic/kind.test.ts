import { expect, test } from "vitest";
import { headerFields } from "../../../../core/mail/headers/block.js";
import { parseMail } from "../../../../core/parse-mail.js";
import { isAutoReply } from "../../../../core/reading/automatic/auto-reply.js";
import { message, multipart, textPart } from "../../mail/messages.js";

async function read(lines, sender = "ada@example.org") {
  const raw = message("To: help@example.com", ...lines);
  const { kind, bounce } = await parseMail(raw, { envelope: { from: sender, to: "help@example.com" } });
  if (kind !== "auto-reply") expect(isAutoReply([...headerFields(raw)])).toBe(false);
  return { kind, recipients: bounce?.recipients.map(({ address, status }) => `${address} ${status}`) };
}

const daemon = "From: Mail Delivery System <MAILER-DAEMON@example.org>";
const status = (...lines) => ["Content-Type: message/delivery-status", "", "Reporting-MTA: dns; mx", "", ...lines];
const report = (type, part) => multipart(`report; report-type=${type}`, "b", textPart("A notice."), part);
const failure = ["Final-Recipient: rfc822; gone@example.org", "Action: failed", "Status: 5.1.1"];

test("a standard bounce gives each recipient that was not reached", async () => {
  const part = status(
    ...failure,
    "",
    ...["Final-Recipient: rfc822; fine@example.org", "Action: delivered", "Status: 2.0.0", ""],
    ...["Action: delayed", "Status: 4.4.1 (no answer)", "Final-Recipient: RFC822;\r\n <slow@example.org>", ""],
    ...["Original-Recipient: rfc822;alias@example.org", "Final-Recipient: x-unix; |/bin/filter", "Action: failed"],
    "Diagnostic-Code: smtp; 552 5.2.2 Full",
    ...["Final-Recipient: rfc822; next@example.org", "Action: failed", "Status: 5.7.1"],
  );
  expect(await read(["From: mx@example.org", "Auto-Submitted: auto-replied", report("delivery-status", part)])).toEqual(
    {
      kind: "bounce",
      recipients: [
        "gone@example.org 5.1.1",
        "slow@example.org 4.4.1",
        "alias@example.org 5.2.2",
        "next@example.org 5.7.1",
      ],
    },
  );
});

test.each([
  [
    "a notice above the returned message",
    [
      daemon,
      "",
      "Mail from help@example.com failed.",
      "<a@example.org>: 10.5.1.1 said 550 5.1.1",
      "<b@example.org>: full",
      "",
      "Received: by mx",
      "Cc: c@example.org",
    ],
    ["a@example.org 5.1.1", "b@example.org undefined"],
  ],
  [
    "X-Failed-Recipients",
    ["From: mx@example.org", "X-Failed-Recipients: a@example.org", "", "550 5.2.1 Disabled. Ask it@example.org."],
    ["a@example.org 5.2.1"],
  ],
  [
    "a gateway's notice",
    ["From: no-reply@example.org", "Subject: Undeliverable: Order", "", "Unknown user: a@example.org"],
    ["a@example.org undefined"],
  ],
  ["a report in the text", [daemon, "", "It failed.", "", ...failure], ["gone@example.org 5.1.1"]],
  ["a daemon that names nobody", [daemon, "", "No."], []],
])("a home-made bounce: %s", async (_, lines, recipients) => {
  expect(await read(lines)).toEqual({ kind: "bounce", recipients });
});

test.each(["mx", "postmaster", "it-admin"])("only the null sender makes a bounce of %s's words", async (name) => {
  const lines = [`From: ${name}@example.org`, "Subject: Returned mail", "", "a@example.org: user unknown"];
  expect([(await read(lines, "")).kind, (await read(lines)).kind]).toEqual(["bounce", "human"]);
});

test("without an envelope, a postmaster's notice is a bounce", async () => {
  const raw = message("From: postmaster@example.org", "Subject: Returned mail", "", "a@example.org: user unknown");
  expect((await parseMail(raw)).bounce.recipients).toEqual([
    { address: "a@example.org", status: undefined, action: "failed", diagnostic: "user unknown" },
  ]);
});

test("only the null sender makes an auto-reply of an unmarked answer", async () => {
  const lines = ["From: ada@example.org", "Subject: Re: Order", "In-Reply-To: <1@example.com>", "", "Back on Monday."];
  expect([(await read(lines, "")).kind, (await read(lines)).kind]).toEqual(["auto-reply", "human"]);
});

test.each([
  ["complaint", [report("feedback-report", ["Content-Type: message/feedback-report", "", "Feedback-Type: abuse"])]],
  [
    "complaint",
    [
      "Subject: complaint about message from 192.0.2.1",
      multipart("mixed", "b", [
        "Content-Type: message/rfc822",
        "",
        "X-HmXmrOriginalRecipient: a@example.org",
        "",
        "Hi",
      ]),
    ],
  ],
  [
    "auto-reply",
    ["From: ada@example.org", "Auto-Submitted: auto-replied", "", "Your mail could not be delivered to me."],
  ],
  ["auto-reply", ["From: postmaster@example.org", "Auto-Submitted: auto-replied", "", "We will be in touch."]],
  [
    "auto-reply",
    [daemon, report("delivery-status", status("Final-Recipient: rfc822; a@example.org", "Action: relayed"))],
  ],
])("%s %#", async (kind, lines) => {
  expect(await read(lines, "")).toEqual({ kind, recipients: undefined });
});

test.each([
  [
    "forwards a bounce",
    ["From: ada@example.org", "Subject: Fwd: Undeliverable", multipart("mixed", "b", status(...failure))],
  ],
  ["pastes one", ["From: ada@example.org", "Subject: Undeliverable mail", "", "550 5.1.1 user unknown", ...failure]],
  ["is a postmaster", ["From: postmaster@example.org", "Subject: Re: Undeliverable", "", "The 550 5.1.1 is fixed."]],
  ["is away", ["From: ada@example.org", "Subject: Out of office", "", "I am out of the office until Monday."]],
  ["complains", ["From: ada@example.org", "Subject: Complaint about message from you", "", "This is spam."]],
  ["writes to a list", ["From: ada@example.org", "Precedence: bulk", "List-Id: <a.example.org>", "", "Hello"]],
  [
    "fills in a contact form",
    ["From: noreply@example.org", "Reply-To: ada@example.net", "Subject: Email delivery problem", "", "SMTP fails."],
  ],
  [
    "lost a parcel",
    ["From: noreply@example.org", "Subject: Delivery failed", "", "Address not found for the following recipient: Ada"],
  ],
])("mail from someone who %s is not a machine's", async (_, lines) => {
  expect(await read(lines)).toEqual({ kind: "human", recipients: undefined });
});

const bounceOf = async (...lines) =>
  (await parseMail(message(...lines), { envelope: { from: "", to: "help@example.com" } })).bounce;
const sent = [
  "Message-ID: <2@example.com>",
  "References: <0@example.org>\r\n <1@example.org>",
  "Reply-To: reply+t@example.com",
  "Subject: =?utf-8?q?Caf=C3=A9?=",
];
const enclosing = (words) =>
  multipart("mixed", "b", textPart(words), ["Content-Type: message/rfc822", "", ...sent, "", "Hi"]);

test("a report gives each recipient's action and diagnostic", async () => {
  const part = status(
    ...[...failure, "Diagnostic-Code: smtp; 550 5.1.1 No such\r\n  user", ""],
    ...["Final-Recipient: rfc822; slow@example.org", "Action: Delayed", "Status: 4.4.1", ""],
    ...["Final-Recipient: rfc822; late@example.org", "Action: failed", "Status: 4.4.7"],
  );
  expect(await bounceOf(daemon, report("delivery-status", part))).toEqual({
    recipients: [
      { address: "gone@example.org", status: "5.1.1", action: "failed", diagnostic: "550 5.1.1 No such user" },
      { address: "slow@example.org", status: "4.4.1", action: "delayed", diagnostic: undefined },
      { address: "late@example.org", status: "4.4.7", action: "failed", diagnostic: undefined },
    ],
    original: undefined,
  });
});

test.each([
  ["Warning: message delayed 24 hours", "It has not yet been delivered to\r\na@example.org", "delayed"],
  ["Delay", "a@example.org is delayed. You will be told if it fails permanently.", "delayed"],
  ["Warning: delayed", "a@example.org. No further action is needed. Eventually we give up.", "delayed"],
  ["Zustellung verzögert", "a@example.org", "delayed"],
  ["Failure notice", "a@example.org: 451 4.4.1 delayed for too long, so I have given up", "failed"],
  ["Undeliverable: Your order is delayed", "a@example.org: mailbox full", "failed"],
])("the notice %j has the action that it tells of", async (subject, words, action) => {
  expect((await bounceOf(daemon, `Subject: ${subject}`, "", words)).recipients).toMatchObject([{ action }]);
});

test.each([
  ["A message for 'a@example.org' could not be delivered.", "a"],
  ["Delivery to 'o'neil@example.org' failed.", "o'neil"],
  ["There was no answer from a@example.org.", "a"],
  ["The server got a refusal from <a@example.org> and from <b@example.org>.", "a b"],
  ["Delivery from list@example.org to a@example.org failed.", "a"],
  ["Your message\n  To: b@example.org;\n    c@example.org; a@example.org\n  Subject: Hi\nmissed:\na@example.org", "a"],
  ["An: b@example.org\nKopie: c@example.org\nBetreff: Für d@example.org\n\nNicht erreicht: a@example.org", "a"],
  ["Your message\n  To: a@example.org\n  Cc: b@example.org\nwas refused.", "a"],
  ["Your message\n  To: a@example.org, b@example.org\n  Subject: Hi\nmissed Ada.", ""],
  ["To: a@example.org\nNo such user.\n\nTo: b@example.org\nFull.", "a b"],
  ["The message was delivered to b@example.org, but not to a@example.org.", "a"],
  ["a@example.org is full. For assistance, write to it@example.org.", "a"],
])("the notice %j says that mail to %j failed", async (words, names) => {
  const { recipients } = await bounceOf(daemon, textPart(words));
  expect(recipients.map(({ address }) => address.replace("@example.org", "")).join(" ")).toBe(names);
});

test.each([
  [report("delivery-status", status("Original-Recipient: rfc822;Ada+2Bshop@example.org", ...failure))],
  [["", "<gone@example.org> (expanded from <Ada+shop@example.org>): unknown user"]],
  [["", "gone@example.org", "  (reason: 550 5.1.1 Unknown)", "  (expanded from: <Ada+shop@example.org>)"]],
  [["", "  gone@example.org", "    (ultimately generated from Ada+shop@example.org)", "    Unrouteable address"]],
])("a bounce from behind an alias gives the address that was written to %#", async (lines) => {
  expect((await bounceOf(daemon, lines)).recipients).toMatchObject([
    { address: "gone@example.org", originalAddress: "Ada+shop@example.org" },
  ]);
});

test.each([
  ["an enclosed message", enclosing("No.")],
  ["enclosed headers", multipart("mixed", "b", textPart("No."), ["Content-Type: text/rfc822-headers", "", ...sent])],
  ["headers in the text", ["", "No.", "", "--- Below is a copy ---", "", ...sent, "", "Hi"]],
])("the original is read from %s", async (_, lines) => {
  expect((await bounceOf(daemon, lines)).original).toMatchObject({
    messageId: "2@example.com",
    references: ["0@example.org", "1@example.org"],
    replyTo: [{ address: "reply+t@example.com" }],
    subject: "Café",
  });
});

test.each([
  ["bounce", "", ["From: postmaster@example.org", "Subject: Nepristatyta", enclosing("Nepavyko: a@example.org")]],
  ["bounce", "", ["From: postmaster@example.org", "Subject: Viga", "", "Postkast a@example.org on suletud."]],
  ["human", "postmaster@example.org", ["From: postmaster@example.org", "", "Is a@example.org yours?"]],
  ["bounce", "", ["From: mx@example.org", "Subject: Viga", "", "a@example.org", "550 5.1.1 Tundmatu"]],
  ["bounce", "", ["From: noreply@example.org", "Auto-Submitted: auto-replied", enclosing("Hiba: a@example.org")]],
  ["bounce", "postmaster@example.org", ["From: postmaster@example.org", enclosing("a@example.org: 550 Okand")]],
  ["human", "postmaster@example.org", ["From: postmaster@example.org", enclosing("Did you send this?")]],
  [
    "human",
    "postmaster@example.org",
    ["From: postmaster@example.org", "Subject: Fwd: Hi", enclosing("550 5.1.1 Why?")],
  ],
  ["auto-reply", "", ["From: ada@example.org", "Auto-Submitted: auto-replied", enclosing("Away. Tel: 550-0100.")]],
  ["auto-reply", "", ["From: ada@example.org", "Auto-Submitted: auto-replied", "", "Ring room: 550 on the left."]],
])("%s from the sender %j, case %#", async (kind, sender, lines) => {
  expect((await parseMail(message(...lines), { envelope: { from: sender, to: "help@example.com" } })).kind).toBe(kind);
});

test.each([
  ["auto-reply", "ada", "AUTO: Ada ist nicht da", "Bis Montag."],
  ["auto-reply", "ada", "Ada Lund is out of the office", "Until Monday."],
  ["auto-reply", "ada", "Re: Order", "Thank you. I am currently on annual leave."],
  ["auto-reply", "ada", "Re: Commande", "Bonjour,\r\nje suis absente jusqu'au 20 mars."],
  ["auto-reply", "ada", "Monday", "I will be back on 3 August."],
  ["auto-reply", "ada", "Semester", "Jag har semester till augusti."],
  ["human", "noreply", "Bo is out of the office", "A calendar says so."],
  ["human", "notifications", "Re: Issue 12", "I am out of the office, so Bo takes this."],
  ["human", "billing", "Your invoice", "It is attached."],
])("%s: auto-generated mail from %s with the subject %j", async (kind, name, subject, words) => {
  const lines = [`From: ${name}@example.org`, `Subject: ${subject}`, "", words];
  expect([(await read(["Auto-Submitted: auto-generated", ...lines])).kind, (await read(lines)).kind]).toEqual([
    kind,
    "human",
  ]);
});
