import { expect, test } from "vitest";
import { summarize } from "../../../../core/mail/headers/summary.js";
import { fieldsOf, utf8 } from "../messages.js";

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
])("decodes the subject %j", (written, subject) => {
  expect(summarize(fieldsOf(`Subject: ${written}`)).subject).toBe(subject);
});

test("a message without headers has an empty summary", () => {
  expect(summarize([])).toEqual({ from: "", authors: [], subject: "", messageId: undefined });
});
