import { expect, test } from "vitest";
import { parseMail } from "../../../core/parse-mail.js";
import { filePart, message, multipart, textPart } from "./messages.js";

const long = "A line of text.\n".repeat(20_000);

function read({
  to = "a@example.com",
  top = [],
  id = "<1@example.org>",
  from = "ada",
  subject = "Hi",
  text = long,
  file = "one",
}) {
  const body = multipart("mixed", "b", textPart(text), filePart(file, "Content-Type: application/pdf"));
  const raw = message(top, `Message-ID: ${id}`, `From: ${from}@example.org`, `Subject: ${subject}`, body);
  return parseMail(raw, { envelope: { from: "ada@example.org", to } });
}

test("copies of one message share a key, which survives a spread and JSON", async () => {
  const one = await read({ text: "Hi" });
  const other = await read({ text: "Hi", to: "b@example.com", top: ["Received: by mx", "Bcc: b@example.com"] });
  expect(other.id).not.toBe(one.id);
  expect(one.messageKey).toMatch(/^[\da-f]{32}$/);
  expect(JSON.parse(JSON.stringify({ ...other }))).toMatchObject({ messageKey: one.messageKey, author: one.from });
});

test("a reused Message-ID does not join different messages", async () => {
  const changes = [
    {},
    { id: "<2@example.org>" },
    { from: "bo" },
    { subject: "Ho" },
    { text: `${long}.` },
    { file: "two" },
  ];
  const keys = await Promise.all(changes.map(async (change) => (await read(change)).messageKey));
  expect(new Set(keys).size).toBe(changes.length);
});

test.each(["", "<>"])("with the Message-ID %j, the key is the delivery id", async (id) => {
  const mail = await read({ id, text: "Hi" });
  expect(mail.messageKey).toBe(mail.id);
});

test("files of up to 256 KiB are covered whole, and larger ones by their ends", async () => {
  const keyOf = async (size, at) =>
    (await read({ text: "Hi", file: Buffer.alloc(size).fill(1, at, at + 1) })).messageKey;
  expect(await keyOf(262_144, 131_072)).not.toBe(await keyOf(262_144, 131_073));
  expect(await keyOf(400_000, 399_998)).not.toBe(await keyOf(400_000, 399_999));
});
