import { expect, test } from "vitest";
import { parseMail } from "../../../core/parse-mail.js";
import { message } from "./messages.js";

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
