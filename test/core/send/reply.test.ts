import { expect, test } from "vitest";
import { replySubject, withQuote } from "../../../core/send/reply.js";

test.each([
  ["Hello", "Re: Hello"],
  ["RE: re[2]: Hello", "Re: Hello"],
  ["Regarding\r\nBcc: x", "Re: Regarding Bcc: x"],
  [undefined, "Re:"],
])("a reply to %j has the subject %j", (subject, expected) => {
  expect(replySubject(subject)).toBe(expected);
});

test("every line of the original is quoted, under an attribution", () => {
  expect(withQuote("Yes.", { author: "Ada", text: "Tea?\nOr coffee?\n", date: new Date(0) })).toBe(
    "Yes.\n\nOn Thu, 01 Jan 1970 00:00:00 GMT, Ada wrote:\n> Tea?\n> Or coffee?\n",
  );
});
