import { expect, test } from "vitest";
import { headerFields } from "../../../../core/mail/headers/block.js";
import { isAutoReply } from "../../../../core/mail/machines/auto-reply.js";
import { parseMail } from "../../../../core/mail/parse-mail.js";
import { message, multipart, textPart } from "../messages.js";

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
  expect((await parseMail(raw)).bounce).toEqual({ recipients: [{ address: "a@example.org", status: undefined }] });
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
