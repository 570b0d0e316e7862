import { expect, test } from "vitest";
import { parseMail } from "../../../core/parse-mail.js";
import { filePart, message, multipart, textPart } from "./messages.js";

const list = ["List-Id: <desk.example.com>", "List-Post: <mailto:desk@example.com>"];
const via = "From: \"'Ada Lund' via Desk\" <desk@example.com>";
const read = (lines) => parseMail(message(lines, "", "Hello"));

test.each([
  [via, "X-Original-From: Ada Lund <ada@example.org>"],
  [via, "X-Original-Sender: ada@example.org", ...list],
  [via, "Reply-To: Ada Lund <ada@example.org>", ...list],
  [via, "Reply-To: desk@example.com", "Cc: Bo <bo@example.org>, Ada Lund <ada@example.org>", ...list],
  ["From: Desk <desk@example.com>", "Reply-To: Ada Lund <ada@example.org>", ...list],
  ["From: Ada Lund via groups.example <ada=example.org@groups.example>", "Reply-To: desk@example.com", ...list],
])("the author behind %s and %s is found", async (...lines) => {
  expect((await read(lines)).author).toMatchObject({ name: "Ada Lund", address: "ada@example.org" });
});

test.each([
  ["From: ada@example.org", "Reply-To: bo@example.org"],
  ["From: ada@example.org", "X-Original-Sender: bounces@example.net", "Reply-To: desk@example.com", ...list],
  ["From: news@example.com", "Reply-To: help@example.com", "List-Id: <news.example.com>"],
  [via, "Cc: bo@example.org", ...list],
])("with %s and %s, the author is the sender", async (...lines) => {
  const { author, from } = await read(lines);
  expect(author).toEqual(from);
});

const JON = "Jon Reyes <jon@example.org>";
const LIST = ["From: Jon Reyes via Garden <garden@lists.example>", "List-Post: <mailto:garden@lists.example>"];
const enclosed = (from, subject, ...headers) => [
  ...["Content-Type: message/rfc822", ...headers, "", `From: ${from}`, `Subject: ${subject}`],
  ...multipart(
    "mixed",
    "in",
    textPart("Who has beans?"),
    filePart("%PDF", "Content-Type: application/pdf; name=a.pdf"),
  ),
];
const withFooter = (part) => multipart("mixed", "out", part, textPart("Garden list"));

test.each([
  ["as its whole body", [`Reply-To: ${JON}`, "Subject: [Garden] Seeds", enclosed(JON, "Seeds")]],
  ["above a footer", [`Cc: ${JON}`, "Subject: [Garden] Re: Seeds", withFooter(enclosed(JON, "AW: [Garden] Seeds"))]],
  ["and names only in From", ["Subject: Seeds", withFooter(enclosed(JON, "Seeds", "Content-Disposition: inline"))]],
])("a post that a list wraps %s is the message", async (_, lines) => {
  const { replyText, forwarded, attachments } = await parseMail(message(LIST, ...lines));
  expect([replyText.split("\n")[0], forwarded]).toEqual(["Who has beans?", undefined]);
  expect(attachments).toMatchObject([{ filename: "a.pdf" }]);
});

test.each([
  ["someone else's message", [LIST, `Reply-To: ${JON}`, "Subject: Seeds", enclosed("eva@example.net", "Seeds")]],
  ["their own, with a prefix", [LIST, `Reply-To: ${JON}`, "Subject: [Garden] WG: Seeds", enclosed(JON, "Seeds")]],
  ["their own, as a file", [LIST, "Subject: Seeds", enclosed(JON, "Seeds", "Content-Disposition: attachment")]],
  ["their own, to no list", [`From: ${JON}`, "Subject: Seeds", enclosed(JON, "Seeds")]],
])("a person who sends %s forwards it", async (_, lines) => {
  const mail = await parseMail(message(...lines));
  expect(mail).toMatchObject({ text: "", forwarded: { text: "Who has beans?" } });
});
