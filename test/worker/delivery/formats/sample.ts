// One message with all that is awkward to carry, and what a receiver should make of it.
import { PASSING, traceHeaders } from "../../../../core/simulation/trace-headers.js";
import { filePart, multipart } from "../../../core/mail/messages.js";

/** The recipient is in no header: a Bcc. */
export const ENVELOPE = { from: "bounces@example.org", to: "hidden+t42@in.example.com" };

export const SUBJECT = "Grüße ✓";
export const REPLY = "Un café, s'il vous plaît.";
export const HTML = '<p>Un café <img src="cid:logo@example.org"></p>';
export const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
export const LOGO = Buffer.from("89504e470d0a1a0a0000000d49484452fffe", "hex");

export const latin1 = (...lines: string[]) => Buffer.from(lines.join("\r\n"), "latin1");

export const sample = (messageId = "sample@example.org") =>
  latin1(
    traceHeaders({ envelope: ENVELOPE, helo: "mta.example.org", author: "zoe@example.org", checks: PASSING }).trimEnd(),
    "From: =?utf-8?q?Martin=2C_Zo=C3=AB?= <zoe@example.org>",
    "To: Team <team+eu@example.com>",
    "Cc: carl@example.net",
    `Subject: =?utf-8?b?${Buffer.from(SUBJECT).toString("base64")}?=`,
    "Date: Thu, 24 Dec 2026 10:00:00 +0200",
    `Message-ID: <${messageId}>`,
    "MIME-Version: 1.0",
    "Content-Type: multipart/mixed; boundary=mixed",
    "",
    "--mixed",
    "Content-Type: multipart/alternative; boundary=alternative",
    "",
    "--alternative",
    "Content-Type: text/plain; charset=iso-8859-1",
    "Content-Transfer-Encoding: 8bit",
    "",
    REPLY,
    "",
    "On Wed, 23 Dec 2026 at 09:00, Team <team@example.com> wrote:",
    "> Tea or coffee?",
    "--alternative",
    "Content-Type: multipart/related; boundary=related",
    "",
    "--related",
    "Content-Type: text/html; charset=iso-8859-1",
    "Content-Transfer-Encoding: 8bit",
    "",
    HTML,
    "--related",
    "Content-Type: image/png",
    "Content-Disposition: inline; filename=logo.png",
    "Content-ID: <logo@example.org>",
    "Content-Transfer-Encoding: base64",
    "",
    LOGO.toString("base64"),
    "--related--",
    "--alternative--",
    "--mixed",
    "Content-Type: application/octet-stream",
    "Content-Disposition: attachment; filename*=utf-8''donn%C3%A9es.bin",
    "Content-Transfer-Encoding: base64",
    "",
    EVERY_BYTE.toString("base64").replace(/.{76}/g, "$&\r\n"),
    "--mixed--",
    "",
  );

/** The lines of a message whose only part lies this deep. */
export const nested = (depth: number, part = filePart(LOGO, "Content-Type: image/png")) =>
  depth === 0 ? part : multipart("mixed", `b${depth}`, nested(depth - 1, part));

const ATTACHED = "Content-Disposition: attachment";

/** A picture that is marked as an attachment, a Latin-1 table, and an attached message in Latin-1. */
export const awkwardFiles = (messageId = "files@example.org") =>
  latin1(
    "From: zoe@example.org",
    `Message-ID: <${messageId}>`,
    ...multipart(
      "mixed",
      "b",
      ["Content-Type: text/html", "", '<img src="CID:logo%40example.org">'],
      filePart(LOGO, "Content-Type: image/png", ATTACHED, "Content-ID: <logo@example.org>"),
      filePart(
        latin1("Café"),
        "Content-Type: text/csv; charset=ISO-8859-1",
        ATTACHED,
        "Content-ID: <unused@example.org>",
      ),
      [
        "Content-Type: message/rfc822",
        ATTACHED,
        "",
        "Subject: Café",
        "Content-Type: text/plain; charset=iso-8859-1",
        "",
        "Déjà vu",
      ],
    ),
  );
