import { expect, test } from "vitest";
import { oneLine, plural, truncate } from "../../../core/lib/text.js";

test.each([
  ["one\r\ntwo\u2028three\n", "one two three"],
  ["\x1b[2Jred\x9b0m\0", "[2Jred 0m"],
  ["invoice\u202efdp.exe", "invoice fdp.exe"],
  ["Zoë 👩‍💻 שלום", "Zoë 👩‍💻 שלום"],
])("oneLine(%j) is %j", (text, line) => {
  expect(oneLine(text)).toBe(line);
});

test.each([
  ["hello", 5, "hello"],
  ["hello!", 5, "hell…"],
  ["abc🙂def", 5, "abc…"],
])("truncate(%j, %i) is %j", (text, length, short) => {
  expect(truncate(text, length)).toBe(short);
});

test("only one is singular", () => {
  expect([0, 1, 2].map((count) => plural(count, "message"))).toEqual(["0 messages", "1 message", "2 messages"]);
});
