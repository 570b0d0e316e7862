// The mail that record.js puts through a release.

/** Lines are joined as Latin-1, so that a sample can hold bytes that are not UTF-8. */
const bytesOf = (lines) => Buffer.from(`${lines.join("\r\n")}\r\n`, "latin1");

const head = (id, from = "Ada Lovelace <ada@example.org>") => [
  `Message-ID: <${id}@example.org>`,
  "Date: Mon, 05 Jan 2026 09:00:00 +0000",
  `From: ${from}`,
  "To: Support <support@in.example.com>",
];

export const plain = (id) =>
  bytesOf([...head(id), `Subject: About ${id}`, "Content-Type: text/plain; charset=iso-8859-1", "", "Caf\xe9."]);

export const reply = bytesOf([
  ...head("reply"),
  "Cc: =?utf-8?q?Gr=C3=A2ce?= <grace+cc@example.org>",
  "Reply-To: ada@home.example",
  "In-Reply-To: <second@in.example.com>",
  "References: <first@in.example.com> <second@in.example.com>",
  "Subject: =?utf-8?q?Re:_Caf=C3=A9?=",
  'Content-Type: multipart/mixed; boundary="outer"',
  "",
  "--outer",
  'Content-Type: multipart/alternative; boundary="inner"',
  "",
  "--inner",
  "Content-Type: text/plain",
  "",
  "It works now.",
  "",
  "On Mon, 5 Jan 2026 at 08:00, Support <support@in.example.com> wrote:",
  "> Have you tried again?",
  "--inner",
  "Content-Type: text/html",
  "",
  '<p>It works now. <img src="cid:logo"></p>',
  "--inner--",
  "--outer",
  "Content-Type: image/png",
  'Content-Disposition: inline; filename="logo.png"',
  "Content-ID: <logo>",
  "Content-Transfer-Encoding: base64",
  "",
  "iVBORw0KGgo=",
  "--outer",
  "Content-Type: text/csv",
  'Content-Disposition: attachment; filename="totals.csv"',
  "",
  "a,b",
  "--outer--",
]);

export const bounce = bytesOf([
  ...head("bounce", "MAILER-DAEMON@example.org"),
  "Subject: Undelivered Mail Returned to Sender",
  'Content-Type: multipart/report; report-type=delivery-status; boundary="report"',
  "",
  "--report",
  "Content-Type: text/plain",
  "",
  "Your message could not be delivered.",
  "--report",
  "Content-Type: message/delivery-status",
  "",
  "Reporting-MTA: dns; mx.example.org",
  "",
  "Final-Recipient: rfc822; gone@example.org",
  "Action: failed",
  "Status: 5.1.1",
  "--report--",
]);

const TRACE = [
  "Received: from mx.example.org by mx.cloudflare.net for <support@in.example.com>; Mon, 05 Jan 2026 09:00:01 +0000",
  "ARC-Seal: i=1; a=rsa-sha256; cv=none; d=cloudflare-email.net;",
  "\tb=c2VhbA==",
  "Received-SPF: pass",
  "Authentication-Results: mx.cloudflare.net; spf=pass",
  "X-CF-SpamH-Score: 0",
  "Return-Path: <ada@example.org>",
];

/** Each has a Message-ID, and no trace header that names another recipient. */
export const ORDINARY = {
  "a plain message": plain("id"),
  "one under trace headers": Buffer.concat([bytesOf(TRACE), plain("id")]),
  "one with a trace header below its signature": Buffer.concat([
    bytesOf([...TRACE, "DKIM-Signature: v=1; d=example.org", "Received: by laptop.example.org"]),
    plain("id"),
  ]),
  "one with no Date": bytesOf([...TRACE, "From: ada@example.org", "Message-Id: <undated@example.org>", "", "Hello."]),
  "one with bare line feeds": Buffer.from(plain("id").toString("latin1").replaceAll("\r", ""), "latin1"),
};

const forwardedBy = (address) => `Received: by mx.customer.example for <${address}>; Mon, 05 Jan 2026 09:00:00 +0000`;

/** Their ids take more of the trace headers into account. */
export const FORWARDED = {
  "one that a customer forwarded": Buffer.concat([bytesOf([...TRACE, forwardedBy("Help@a.example")]), plain("id")]),
  "one that was forwarded twice": Buffer.concat([
    bytesOf([...TRACE, forwardedBy("team@b.example"), forwardedBy("help@a.example")]),
    plain("id"),
  ]),
  "one with no Message-ID": bytesOf([...TRACE, "From: ada@example.org", "", "Hello."]),
};

/** One message of a conversation. Its text is its `id`, as a sentence. */
export const turn = (id, ...headers) => bytesOf([...head(id), "Subject: The printer", ...headers, "", `The ${id}.`]);
