import { expect, test } from "vitest";
import { summarize } from "../../../core/mail/summary.js";
import { fieldsOf, utf8 } from "./messages.js";

test("names every author of every From header", () => {
  const fields = fieldsOf(
    'From: "b@example.net" <a@example.org>, Team: c@example.org;',
    `FROM: (${"padding ".repeat(2000)}) d@example.org`,
    "Message-ID: <1@example.org> (added by a relay)",
  );
  expect(summarize(fields)).toEqual({
    from: "a@example.org",
    authors: ["a@example.org", "c@example.org", "d@example.org"],
    subject: "",
    messageId: "1@example.org",
  });
});

test.each([
  ["=?iso-8859-1?q?Gr=FC=DFe?= =?utf-8?q?_a=00b?=", "Grüße ab"],
  [utf8("Voilà"), "Voilà"],
  ["Gr\xfc\xdfe\0!", "Grüße!"],
  // Node's own decoders lack these.
  ["=?ks_c_5601-1987?q?=8Cc?= =?iso-8859-16?q?=AA?=", "똠Ș"],
])("decodes the subject %j", (written, subject) => {
  expect(summarize(fieldsOf(`Subject: ${written}`)).subject).toBe(subject);
});

test.each([
  ["<a@example.org> <b@example.net>", ["a@example.org", "b@example.net"]],
  ["<a@example.org> b@example.net", ["a@example.org", "b@example.net"]],
  ["a@example.org b@example.net", ["a@example.org", "b@example.net"]],
  ["b@example.net <a@example.org>", ["a@example.org", "b@example.net"]],
  ['<a@example.org> <"b b"@example.net>', ["a@example.org", '"b b"@example.net']],
  ["<b@example.net <a@example.org>", ["a@example.org", "b@example.net"]],
  ["<a@example.org> (never closed <b@example.net>", ["a@example.org", "b@example.net"]],
  ['"\x95\\" <b@example.net> " <a@example.org>', ["b@example.net", "a@example.org"]],
  ['"\\" <b@example.net>" (or (else) <c@example.net>) <a@example.org>', ["a@example.org"]],
  ["=?utf-8?q?b@example.net?= <a@example.org>", ["a@example.org"]],
  ["Ada @ Acme <a@example.org>", ["a@example.org"]],
  ["'a@example.org' <a@example.org>", ["a@example.org"]],
  ['"a b"@example.org', ['"a b"@example.org']],
  ["Mail System <MAILER-DAEMON>", ["MAILER-DAEMON"]],
  // Shift-JIS, where the second byte of a character can be a backslash or an at sign.
  ['"\x91\xe3\x95\\" <a@example.org>', ["a@example.org"]],
  ['"\x8eR\x93c\x81@\x94\\" <a@example.org>', ["a@example.org"]],
  ["\x8eR\x93c\x81@\x94\\ <a@example.org>", ["a@example.org"]],
  ["a@example.org (\x95\\)", ["a@example.org"]],
])("the authors of %j are %j", (from, authors) => {
  expect(summarize(fieldsOf(`From: ${from}`))).toMatchObject({ from: authors[0], authors });
});

test("a message without headers has an empty summary", () => {
  expect(summarize([])).toEqual({ from: "", authors: [], subject: "", messageId: undefined });
});
