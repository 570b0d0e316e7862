import { expect, test } from "vitest";
import { parseMail } from "../../../../core/parse-mail.js";
import { readWrittenDate } from "../../../../core/reading/forwards/written-date.js";
import { filePart, message, multipart, textPart } from "../../mail/messages.js";
import { attribution, mailOf, mira, outlook, quote, threaded } from "../reply/layouts.js";

const jon = "Jon Reed <jon@example.net>";
const block = `From: ${jon}\nDate: Mon, Mar 9, 2026 at 4:12 PM\nSubject: Boots\nTo: ${mira}`;
const original = {
  from: { name: "Jon Reed", address: "jon@example.net" },
  to: [{ address: "mira@example.org" }],
  subject: "Boots",
  date: new Date("2026-03-09T16:12Z"),
  text: "Too small.",
  note: "For you.",
};

test.each([
  `---------- Forwarded message ---------\n${block}\n\nToo small.`,
  quote(`Begin forwarded message:\n\n${block}\n\nToo small.`),
  `Anfang der weitergeleiteten Nachricht:\n\n${quote(`Von: ${jon}\nBetreff: Boots\nDatum: 9. März 2026 um 17:12:00 MEZ\nAn: ${mira}\n\nToo small.`)}`,
  `-------- Message transféré --------\nSujet : \tBoots\nDate : \tMon, 9 Mar 2026 17:12:00 +0100\nDe : \t${jon}\nRépondre à : \tx@example.net\nPour : \t${mira}\n\nToo small.`,
  `${"_".repeat(32)}\nFrom: Jon Reed [mailto:jon@example.net]\nSent: 09 March 2026 16:12\nTo: ${mira}\nSubject: Boots\n\nToo small.`,
  `----- Forwarded Message ----- From: ${jon}To: ${mira}Sent: Monday, March 9, 2026, 04:12:00 PM GMTSubject: Boots\n Too small.`,
  `----- Persiųstas laiškas -----\nNuo: ${jon}\nData: 2026-03-09 16:12\nTema: Boots\nKam: ${mira}\n\nToo small.`,
  `-------- 转发邮件信息 --------\n发件人："Jon Reed" <jon@example.net>\n发送日期：2026年3月9日 下午4:12\n收件人：${mira}\n主题：Boots\nToo small.`,
])("%j is read, under a prefix or a retyped subject", async (body) => {
  for (const options of [{ subject: "Fwd: Boots" }, { subject: "Look" }, { subject: "Look", headers: threaded }]) {
    const mail = await mailOf(`For you.\n\nSent from my iPhone\n\n${body}`, options);
    expect(mail.forwarded).toMatchObject(original);
    expect(mail.replyText).toContain("Too small.");
  }
});

test.each([
  "[EXT] [#12] FW: Boots",
  "*** SPAM *** WG: Boots",
  "EXTERNAL: TR : Boots",
  "EXT: Fw: Re: Boots",
  "Ticket #12: Fwd: Boots",
  "【外部】転送: Boots",
  "[Fwd: Boots]",
  "Boots (fwd)",
  "VS: Boots",
  "Pst: Boots",
])("the subject %j makes a forward of a bare block", async (subject) => {
  const mail = await mailOf(`For you.\n\n${block}\n\nToo small.`, {
    subject,
    headers: threaded,
    replyDelimiter: "small",
  });
  expect(mail.forwarded).toMatchObject(original);
  expect(mail.replyText).toContain("Too small.");
});

test("a forward in HTML alone, or on one line, is read", async () => {
  const headers = block.replaceAll("<", "&lt;").replaceAll("\n", "<br>");
  const html = `<p>For you.</p><hr><div id="divRplyFwdMsg">${headers}<div>&nbsp;</div></div><div>Too small.</div>`;
  expect((await mailOf("", { html, subject: "Look" })).forwarded).toMatchObject(original);
  const line = `-------- Original message --------From: ${jon} Date: 09.03.2026 16:12 To: ${mira} Subject: Boots Too small.`;
  expect((await mailOf(`For you.\n${line}`, { subject: "Fwd: Boots" })).forwarded).toMatchObject(original);
});

test("a forward under an attribution has no recipients", async () => {
  const text = `For you.\n\nOn 9 Mar 2026 at 16:12, ${jon} wrote:\n\n    Too small.`;
  for (const subject of ["FW: Boots", "Boots"]) {
    expect((await mailOf(text, { subject, headers: threaded })).forwarded).toMatchObject({ ...original, to: [] });
  }
});

test("the note goes on below a quoted forward, and a name alone is a sender", async () => {
  const text = `For you.\n\n${quote(`${block.replace(jon, "Jon Reed")}\n\nToo small.`)}\n\nBe quick.`;
  expect((await mailOf(text, { subject: "Fwd: Boots" })).forwarded).toMatchObject({
    from: { name: "Jon Reed", address: "" },
    text: "Too small.",
    note: "For you.\n\nBe quick.",
  });
});

test.each([
  ["Re: Order", `Yes.\n\n${outlook}\n\n---------- Forwarded message ---------\n${block}\n\nToo small.`],
  ["Re: Fwd: Boots", `Yes.\n\n${attribution}\n${quote(`Begin forwarded message:\n${block}`)}`],
  ["Contact form", `From: ${jon}\nDate: 9 March 2026 16:12\nSubject: Leak\n\nIt leaks.`],
  ["Fwd: Boots", "I forgot the message."],
])("%j over %j forwards nothing", async (subject, text) => {
  expect((await mailOf(text, { subject })).forwarded).toBeUndefined();
});

test.each([
  ["Content-Type: message/rfc822", textPart("Too small.")],
  ["Content-Type: application/octet-stream; name=Boots.eml", textPart("<p>Too small.</p>", "text/html")],
  [
    "Content-Type: message/rfc822",
    multipart("mixed", "in", textPart("Too small."), filePart(new Uint8Array(2_200_000), "Content-Type: image/png")),
  ],
])("an attached message is read: %s", async (type, body) => {
  const inner = message(`From: ${jon}`, `To: ${mira}`, "Subject: Boots", "Date: 9 Mar 2026 16:12 +0000", body);
  const parts = multipart("mixed", "out", textPart("For you."), filePart(inner, type));
  expect((await parseMail(message(`From: ${mira}`, parts))).forwarded).toMatchObject(original);
  expect((await parseMail(message("From: mailer-daemon@example.org", parts))).forwarded).toBeUndefined();
});

test.each([
  ["lunes, 9 de marzo de 2026 16:12", "2026-03-09T15:12Z"],
  ["mar, 7 abr 2026 a las 16:12", "2026-04-07T15:12Z"],
  ["maanantai 9. maaliskuuta 2026 klo 16.12.08 UTC+2", "2026-03-09T14:12:08Z"],
  ["пн, 9 мар. 2026 г. в 16:12", "2026-03-09T15:12Z"],
  ["3/19/26 12:05 AM (GMT-05:00)", "2026-03-19T05:05Z"],
  ["2026년 3월 9일 (월) 오후 4:12", "2026-03-09T15:12Z"],
  ["03/09/2026 16:12", undefined],
  ["31 February 2026 16:12", undefined],
  ["yesterday", undefined],
])("the date %j, forwarded from UTC+1, is %s", (written, expected) => {
  expect(readWrittenDate(written, "Tue, 10 Mar 2026 10:00:00 +0100")).toEqual(expected && new Date(expected));
});

const MEETINGS = {
  en: "-----Original Appointment-----\nFrom: Help <help@example.com>\nSent: Monday, March 2, 2026 9:05 AM\nTo: Mira\nSubject: Site visit\nWhen: Tuesday, March 10, 2026 9:00 AM-10:00 AM (UTC).\nWhere: Depot",
  de: "-----Ursprünglicher Termin-----\nVon: Help <help@example.com>\nGesendet: Montag, 2. März 2026 09:05\nAn: Mira\nBetreff: Site visit\nZeit: Dienstag, 10. März 2026 09:00-10:00 (UTC+01:00) Berlin.\nOrt: Depot",
  ja: "-----元の予定-----\n差出人: Help <help@example.com>\n送信日時: 2026年3月2日 9:05\n宛先: Mira\n件名: Site visit\n日時: 2026年3月10日 9:00-10:00\n場所: Depot",
};
const aboutMeeting = (prefix, language, to = "help@example.com") =>
  parseMail(`To: ${to}\nSubject: ${prefix} Site visit\n\nI am away.\n\n${MEETINGS[language]}\n\nBring samples.`);

test.each([
  ["Declined:", "en"],
  ["[EXTERNAL] Tentative:", "en"],
  ["New Time Proposed:", "en"],
  ["Mit Vorbehalt angenommen:", "de"],
  ["辞退:", "ja"],
])("%s answers a meeting, and forwards nothing", async (prefix, language) => {
  expect(await aboutMeeting(prefix, language)).toMatchObject({ replyText: "I am away.", forwarded: undefined });
});

test.each([
  ["FW:", "help@example.com"],
  ["For you:", "bo@example.net"],
])("a meeting that is sent on with %s to %s is a forward", async (prefix, to) => {
  expect((await aboutMeeting(prefix, "en", to)).forwarded.text).toContain("Bring samples.");
});
