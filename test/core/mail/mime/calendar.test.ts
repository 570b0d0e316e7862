import { expect, test } from "vitest";
import { parseMail } from "../../../../core/parse-mail.js";
import { filePart, message, multipart, textPart } from "../messages.js";

const calendar = (method, ...event) =>
  [
    ...["BEGIN:VCALENDAR", `METHOD:${method}`, "BEGIN:VTIMEZONE", "COMMENT:Summer time", "END:VTIMEZONE"],
    ...["BEGIN:VEVENT", "BEGIN:VALARM", "DESCRIPTION:REMINDER", "END:VALARM", ...event, "END:VEVENT"],
    ...["BEGIN:VEVENT", "LOCATION:Another day's", "END:VEVENT", "END:VCALENDAR"],
  ].join("\r\n");
const part = (text, charset = "utf-8") => filePart(message(text), `Content-Type: text/calendar; charset=${charset}`);
const read = (...lines) => parseMail(message("Subject: Visit", ...lines));

test.each([
  [
    "REQUEST",
    ["SUMMARY:Visit", "LOCATION:Depot", "DESCRIPTION:A\\, b\\;\\nC:\\\\new"],
    "Visit\n\nDepot\n\nA, b;\nC:\\new",
  ],
  ["REQUEST", ['description;ALTREP="cid:a;b";LANGUAGE=fr:Caf\xc3', " \xa9"], "Café"],
  ["CANCEL", ["SUMMARY:Visit", "COMMENT:Snow."], "Visit\n\nSnow."],
  ["REPLY", ["SUMMARY:Visit", "DESCRIPTION:Bring the lid.", "COMMENT;LANGUAGE=en:I am away."], "I am away."],
])("a message that is only a %s has its words as text: %j", async (method, event, text) => {
  const mail = await read(part(calendar(method, ...event)));
  expect(mail).toMatchObject({ text, replyText: text, attachments: [{ contentType: "text/calendar" }] });
});

test("a calendar stands in for a blank text, in its own charset, and for no other", async () => {
  const invitation = part(calendar("REQUEST", "DESCRIPTION:Has\xb3o"), "iso-8859-2");
  const beside = async (text) => (await read(multipart("alternative", "b", textPart(text), invitation))).text;
  expect([await beside(" \r\n"), await beside("Do come.")]).toEqual(["Hasło", "Do come."]);
});
