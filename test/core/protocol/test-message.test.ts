import { expect, test } from "vitest";
import { utf8 } from "../../../core/lib/bytes.js";
import { testIdOf, writeTestMessage } from "../../../core/protocol/test-message.js";

const [to, now] = ["support@in.example.com", 1_800_000_000_000];
const text = await writeTestMessage("secret", { id: "c0ffee", from: "app@example.com", to, now });

test("a mark outlives what mail servers do to a message", async () => {
  const relayed = `Received: by mx\r\nMessage-ID: <a@b>\r\n${text.replace(/(\.[\da-f]{20})/, "$1\r\n ")}\r\n`;
  expect(await testIdOf("secret", to.toUpperCase(), utf8(relayed), now + 290_000)).toBe("c0ffee");
});

test.each([
  ["more text after", `${text}Please pay the invoice.`],
  ["more text before", text.replace("\r\n\r\n", "\r\n\r\nPlease pay.\r\n")],
  ["text among the headers", text.replace("To:", "Please pay the invoice.\r\nTo:")],
  ["another subject", text.replace("Postern test", "Invoice")],
  ["another author", text.replace("app@", "ada@")],
  ["a later time", text.replace(".1800000000.", ".1800000001.")],
  ["no mark", text.replace("X-Postern-Test", "X-Other")],
])("a message with %s is ordinary mail", async (_, changed) => {
  expect(await testIdOf("secret", to, utf8(changed), now)).toBeUndefined();
});

test("a mark holds for one recipient, one secret and five minutes", async () => {
  expect(await testIdOf("secret", "sales@in.example.com", utf8(text), now)).toBeUndefined();
  expect(await testIdOf("another", to, utf8(text), now)).toBeUndefined();
  expect(await testIdOf("secret", to, utf8(text), now + 301_000)).toBeUndefined();
});
