import { describe, expect, test } from "vitest";
import { parseMail } from "../../../../core/parse-mail.js";
import { message, textPart, utf8 } from "../../mail/messages.js";

async function reply(body, { type = "text/plain", subject = "Re: Order", replyDelimiter = undefined } = {}) {
  return (await parseMail(message(utf8(`Subject: ${subject}`), textPart(body, type)), { replyDelimiter })).replyText;
}

const who = "Help <help@example.com>";
const attribution = `On Thu, Dec 24, 2026 at 10:00 AM ${who} wrote:`;

describe.each([
  attribution,
  "On Dec 24, 2026, at 10:00, Help wrote:",
  "On Thu, Dec 24, 2026 at 10:00 AM The Example Help Desk <\nhelp@example.com> wrote:",
  `On Thu, Dec 24, 2026 at 10:00 AM ${who}\nwrote:`,
  `---- On Thu, 24 Dec 2026 10:00:00 +0000 ${who} wrote ----`,
  `2026-12-24 10:00 GMT+01:00 ${who}:`,
  `${who} wrote:`,
  "On Thu, Dec 24, Help\n<help@example.com> wrote:",
  `في الخميس، 24 ديسمبر 2026 في 10:00 تمت كتابة ما يلي بواسطة ${who}:`,
  `${who} 于2026年12月24日周四 10:00写道：`,
  "Dne 24.12.2026 v 10:00 Help napsal(a):",
  "Den 24. dec. 2026 kl. 10.00 skrev Help:",
  "Op 24 dec 2026 om 10:00 heeft Help het volgende geschreven:",
  "Help kirjoitti 24.12.2026 kello 10.00:",
  "Le 24 déc. 2026 à 10:00, Help a écrit\u00a0:",
  "Am 24.12.26 um 10:00 schrieb Help:",
  "Στις 24/12/26 10:00, ο/η Help έγραψε:",
  "\u202bבתאריך 24 בדצמ׳ 2026 ב-10:00 מאת Help:\u202c",
  "2026. 12. 24. 10:00 keltezéssel, Help írta:",
  "Il 24/12/26 10:00, Help ha scritto:",
  "2026/12/24 10:00、Helpのメール:",
  "2026. 12. 24. 오전 10:00, Help 작성:",
  "W dniu 24.12.2026 o 10:00, Help pisze:",
  "Em 24/12/2026 10:00, Help escreveu:",
  "La 24.12.2026 10:00, Help a scris:",
  "24.12.2026 10:00, Help пишет:",
  "El 24/12/26 a las 10:00, Help escribió:",
  "24.12.2026 10:00 tarihinde Help yazdı:",
  "24.12.26 10:00, Help пише:",
  "Vào 24/12/2026 lúc 10:00, Help đã viết:",
  "-----Original Message-----",
])("the history under %j goes", (line) => {
  test("with quote marks", async () => {
    expect(await reply(`Thanks\n${line}\n\n> Is it fixed?\n>\n> Help`)).toBe("Thanks");
  });
  test("without them", async () => {
    expect(await reply(`Thanks\n\n${line}\nIs it fixed?`)).toBe("Thanks");
  });
});

test.each([
  `________________________________\nFrom: ${who}\nSent: Thursday, December 24, 2026 10:00 AM\nTo: Ada\nSubject: Order`,
  "*Von:* Help\n*Gesendet:* Donnerstag, 24. Dezember 2026 10:00\n*An:* Ada",
  `De : ${who}\n\nEnvoyé : jeudi 24 décembre 2026 10:00\n\nÀ : Ada`,
  `发件人： ${who}\n发送时间： 2026-12-24 10:00`,
  `-----Ursprüngliche Nachricht-----\nVon: Help\n\n---------- Forwarded message ---------`,
  `-------- Original message --------From: ${who} Date: 24/12/2026 10:00 To: Ada Subject: Order Hello`,
  `  On Thu, Dec 24, 2026 at 10:00, Help<help@example.com> wrote:   Hello Ada,`,
  `---Original---\nFrom: ${who}\nDate: Thu, Dec 24, 2026 10:00 AM`,
  `>>> ${who} 12/24/2026 10:00 AM >>>`,
])("the history from %j on goes", async (block) => {
  expect(await reply(`Thanks\n\n${block}\n\nIs it fixed?`)).toBe("Thanks");
});

test.each([
  "-- \nAda Lovelace\nExample Ltd",
  "--\nAda",
  "--\nDiese Nachricht wurde von meinem Tablet mit der Mail-App gesendet.",
  "Sent from my iPhone",
  "Sent from my Fairphone 5, please excuse typos.",
  "Get Outlook for iOS<https://example.com/app>",
  "Sent with [Proton Mail](https://example.com/app) secure email.",
  "Sent from my Android device",
  "Outlook für Android<https://example.com/app> herunterladen",
  "Von meinem iPad gesendet",
  "Envoyé de mon iPhone",
  "iPhoneから送信",
])("the footer %j goes, and the sign-off stays", async (footer) => {
  expect(await reply(`Yes.\n\nBest,\nAda\n\n${footer}\n\n${attribution}\n> Fixed?`)).toBe("Yes.\n\nBest,\nAda");
  expect(await reply(`Yes.\n\n${attribution}\n> Fixed?\n\n${footer}`)).toBe("Yes.");
});

test.each([
  "In 2024 our lawyer wrote:\nNo refunds.",
  "Please book:\nFrom: London\nTo: Paris\nDate: 24 Dec 2026 10:00\nThanks",
  "Your parcel is out.\n\nSent with DHL",
  "Your parcel is out.\n\nSent via Royal Mail",
  "Odd.\n\nSent from my iPhone, it never arrives. Why?",
  "I tried both.\n\nSent from Outlook it fails.\n\nAda",
  "Sent with my phone number attached\n\nAda",
  "On 24 Dec 2026 at 10:00 Bob wrote: no refunds. Is that so?",
  "Part one\n\n-----\n\nPart two",
  `Notes\n--\n${"A line\n".repeat(20)}End`,
  "Hello\n>From here on it fails",
  "> Which size?\n\nLarge\n\n> Which colour?\n\nRed",
  `${attribution}\n> Nothing but a quote`,
  "Sent from my iPhone",
  `See below.\n\n---------- Forwarded message ---------\nFrom: ${who}\nDate: 24 Dec 2026 10:00\n\nIt broke.`,
])("%j stays whole", async (text) => {
  expect(await reply(text)).toBe(text);
});

describe.each([
  "Use these:\n\nFrom: shop@example.org\nTo: all@example.org\nSubject: Welcome\n\nand tell me when it is done.",
  "This came back:\n\nDate: 24 Dec 2026 10:00\nFrom: Mailer <md@example.org>\nSubject: Undelivered\n\nWhy?",
  "Please move my mail\nFrom: old@example.org\nTo: new@example.org\nDate: next Monday\nThanks",
  "Compare them.\n\n--- Original ---\nfoo\n--- New ---\nbar",
  "Two things\n--\nBroken lamp\nMissing screws",
  "My query\n\nSELECT 1\n--\nSELECT 2\n\nWhy does it fail?",
  "First, the login fails.\n\n--\n\nSecond, the invoice is wrong.\n\nAda",
  "The error is:\n> disk full",
  "Step 2 on port 8080 fails with:\n> refused",
  "At 10:30 I got this from billing@example.org:\n> Your card was declined\n\nWhy?",
  "Hallo\n\nGesendet mit Outlook klappt es nicht",
  "Bonjour\n\nEnvoyé depuis Gmail ça ne marche pas.\n\nMerci",
])("a person's %j stays whole", (text) => {
  test("alone", async () => expect(await reply(text)).toBe(text));
  test("above history", async () => expect(await reply(`${text}\n\n${attribution}\n> Fixed?`)).toBe(text));
});

test.each([
  "How many users?\n>100",
  "I ran\n\n> npm start\n\nand then\n\n> npm test",
  "Your colleague wrote:\n> No refunds\n\nIs that true?",
])("above the history's own attribution, the quotes in %j are the person's", async (text) => {
  expect(await reply(`${text}\n\n${attribution}\n> Fixed?`)).toBe(text);
});

test("a date in the last line of a reply does not make it part of the attribution", async () => {
  expect(await reply(`Hi\n25/12/2026 works\n${who} wrote:\n> When?`)).toBe("Hi\n25/12/2026 works");
});

test("a postscript below the signature stays", async () => {
  const text = `Yes.\n\n-- \nAda\n\nP.S. The printer too.\n\n${attribution}\n> Fixed?`;
  expect(await reply(text)).toBe("Yes.\n\nP.S. The printer too.");
});

test("answers between quotes keep their questions", async () => {
  const text = `Hi\n\n${attribution}\n> Size?\nLarge\n> Colour?\nRed\n\n> Regards,\n> Help`;
  expect(await reply(text)).toBe("Hi\n\n> Size?\nLarge\n> Colour?\nRed");
});

test("an answer below the whole quote stands alone", async () => {
  expect(await reply("Help writes:\n> Fixed?\n\nYes.")).toBe("Yes.");
});

test("what a list adds below the history is no answer", async () => {
  expect(await reply(`Yes\n\n${attribution}\n> Fixed?\n${"_".repeat(47)}\nThe users' list`)).toBe("Yes");
  expect(await reply(`Hi\n\n${attribution}\n> Fixed?\n\n-----\nYes`)).toBe("Hi\n\n-----\nYes");
});

test("the tail of a wrapped quote is no answer", async () => {
  const quote = "> We looked into the matter and found that the parcel was left with a\nneighbour\n> on Monday.";
  expect(await reply(`Thanks\n\n${attribution}\n${quote}`)).toBe("Thanks");
});

test("a forward that only its subject gives away stays whole", async () => {
  const text = `FYI\n\nFrom: ${who}\nSent: 24 December 2026 10:00\nTo: Ada\n\nIt broke.`;
  expect(await reply(text, { subject: "FW: Order" })).toBe(text);
});

test("a very long text loses nothing", async () => {
  const text = `${"A line\n".repeat(30_000)}End`;
  expect(await reply(text)).toBe(text);
});

test.each([
  ["Yes\n\n## Reply above this line ##\nFixed?", "Yes"],
  [`Yes\n\n${attribution}\n> ## Reply above\u00a0this line ##\n> Fixed?\n\nA disclaimer`, "Yes"],
  [`${attribution}\n> Reply above this line\n> Fixed?\n\nYes`, "Yes"],
  [`Yes\n\n${attribution}\n> Fixed?`, "Yes"],
])("with a delimiter, %j gives %j", async (text, expected) => {
  expect(await reply(text, { replyDelimiter: "Reply above this line" })).toBe(expected);
});

test.each([
  '<div>Yes</div><div class="gmail_signature">Ada</div><div class="gmail_quote"><div class="gmail_attr">Unknown words</div><blockquote>Fixed?</blockquote></div>',
  'Yes<br><div>Sent from my iPhone</div><blockquote type="cite">On 24 Dec 2026, Help wrote:</blockquote><blockquote type="cite">Fixed?</blockquote>',
  '<p>Yes</p><hr><div id="divRplyFwdMsg">Unknown words</div><div>Fixed?</div>',
  '<p>Yes</p><div class="moz-cite-prefix">On 24/12/2026 10:00, Help wrote:<br></div><blockquote type="cite">Fixed?</blockquote><pre class="moz-signature">Ada</pre>',
  '<div>Yes</div><div class="yahoo_quoted"><div>Unknown words</div><div>Fixed?</div></div>',
  '<div id="ms-outlook-mobile-signature">Yes</div><blockquote>Fixed?</blockquote>',
])("HTML %#", async (html) => {
  expect(await reply(html, { type: "text/html" })).toBe("Yes");
});

test("what is typed below Outlook's mark for add-ins stays", async () => {
  const html = '<div>Yes</div><div id="appendonsend"></div><div>Today</div><hr><div id="divRplyFwdMsg">Fixed?</div>';
  expect(await reply(html, { type: "text/html" })).toBe("Yes\nToday");
});
