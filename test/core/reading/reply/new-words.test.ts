import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { attribution, attributions, headerBlocks, help, mira, outlook, quote, replyOf, threaded } from "./layouts.js";

describe("history goes by its shape", () => {
  test.each(headerBlocks)("%j", async (block) => {
    expect(await replyOf(`That is fine.\n\n${block}\n\nIs Friday all right?`)).toBe("That is fine.");
    expect(await replyOf(`Fine.\nOrder: 12\n${block}\n\nIs Friday all right?`)).toBe("Fine.\nOrder: 12");
  });

  test.each(attributions)("%j, wrapped at any space or inside its address", async (line) => {
    const [open, close] = [line.indexOf("<"), line.indexOf(">")];
    // With no word that opens it, a first word or two on a line of their own could be the person's.
    for (let at = /^(?:On|Am|Le|El) /.test(line) ? 1 : 20; at < line.length; at++) {
      if (line[at] !== " " && !(at > open && at <= close)) continue;
      const wrapped = `${line.slice(0, at)}\n${line.slice(at).trimStart()}`;
      expect(await replyOf(`That is fine\n\n${wrapped}\n\n> Is Friday all right?`), wrapped).toBe("That is fine");
    }
  });

  test.each([
    `‐‐‐‐‐‐‐ Original Message ‐‐‐‐‐‐‐\n${attribution}\n\n> Friday?`,
    `─── Upprunaleg skilaboð ───\n${attribution}\n> Friday?`,
    "9 Mar 2026, 16:12 by help@example.com:\n\n> Friday?",
    `در تاریخ دوشنبه ۹ مارس ۲۰۲۶، ۱۶:۱۲ ${help} نوشت:\n\n> Friday?`,
    "Dana 09.03.2026. u 16:12, Help Desk je napisao:\n> Friday?",
    `2026/3/9 ${help}\n\n| Friday?\n|\n| Help`,
    `${attribution}\n\n    Friday?\n\n    Help`,
    `> ${attribution}\n>\n> ---------- Forwarded message ---------\n${quote(outlook)}\n>\n> Friday?`,
  ])("%j", async (history) => expect(await replyOf(`That is fine.\n\n${history}`)).toBe("That is fine."));

  test.each([
    '-- \nYou received this message because you are subscribed to the Google Groups "Desk" group.\nTo unsubscribe from this group, send an email to desk+unsubscribe@example.com.',
    "--\nSie erhalten diese Nachricht, weil Sie Mitglied der Gruppe sind.\nZum Abmelden senden Sie eine E-Mail an desk+unsubscribe@example.com.",
    `${"_".repeat(47)}\nDesk mailing list -- desk@example.com\nTo unsubscribe send an email to desk-leave@example.com`,
    `${"_".repeat(47)}\nListe de diffusion\nhttps://example.com/mailman/listinfo/desk`,
    "-=-=-=-=-=-=-=-=-=-=-=-\nLinks: You receive all messages sent to this group.\nhttps://groups.io/g/desk/message/1\n-=-=-=-=-=-=-=-=-=-=-=-",
  ])("a list's footer %j", async (footer) => {
    expect(await replyOf(`Yes.\n\n${attribution}\n> Friday?\n\n${footer}`)).toBe("Yes.");
    expect(await replyOf(`It broke.\n\n${footer}`, { subject: "Pump" })).toBe("It broke.");
  });

  test.each([
    "[EXT] RE: Order",
    "EXTERNAL: AW: Order",
    "Re[2]: Order",
    "Re: Fwd: Order",
    "回复：Order",
    "[#12] SV: Order",
  ])("under the subject %j", async (subject) =>
    expect(await replyOf(`Yes.\n\n${outlook}\n\nFriday?`, { subject })).toBe("Yes."),
  );

  test("under a retyped subject, when the reply goes back to the author", async () => {
    expect(await replyOf(`Yes.\n\n${outlook}\n\nFriday?`, { subject: "Friday", headers: threaded })).toBe("Yes.");
    expect(await replyOf(`Yes.\n\n${attribution}\n> Friday?`, { subject: "Friday" })).toBe("Yes.");
  });

  test("under VS: in Finnish", async () => {
    const block = `Lähettäjä: Bo <bo@example.net>\nLähetetty: 9. maaliskuuta 2026 16.12\nVastaanottaja: ${mira}\nAihe: Tilaus`;
    expect(await replyOf(`Sopii.\n\n${block}\n\nSopiiko?`, { subject: "VS: Tilaus" })).toBe("Sopii.");
  });
});

test.each([
  "From your website\n\nFrom: Jon <jon@example.org>\nDate: 9 March 2026 16:12\nSubject: Leak\n\nThe roof leaks.",
  `See this\n\n-----Original Message-----\n${outlook}\n\nThe roof leaks.`,
  "It prints this\n\n> E4012 locked",
  "Your colleague wrote:\n> No refunds",
  "> One\n> --\n> Two",
])("a first message stays whole: %j", async (text) => expect(await replyOf(text, { subject: "Leak" })).toBe(text));

test.each([
  "My details\nName: Mira Holt\nEmail: mira@example.org\nDate: 9 March 2026 16:12\nOrder: 12\n\nPlease check.",
  "Please book\nFrom: Leeds\nTo: York\nDate: 9 March 2026 16:12\nEmail: mira@example.org",
  "Please move it\nFrom: old@example.org\nTo: new@example.org\nDate: 09/03/2026",
  "I got this one\n\nFrom: Shop <shop@example.net>\nDate: 9 March 2026 16:12\nSubject: Invoice\n\nIs it real?",
  "On 9 March 2026 at 16:12 I got this from billing@example.net:\n> Card declined",
  "Hello again\nOn 3 May 2026 at 10:15 your colleague Bo wrote:\nWe will refund.\n\nWhere is it?",
  "Look\nOn 3 May 2026 at 10:15, Bo <bo@example.net> wrote:\n> We will refund.\n\nWhere is it?",
  "Hello again\nOn 3 May 2026 at 10:15 I wrote:\nIt is broken.",
  "--- Error log ---\nDisk full\n--- End ---",
  "I cannot leave\n\n-- \nTo unsubscribe, write to desk+unsubscribe@example.com\n\nIt does nothing!",
  "I forwarded it to these:\nBo and Jon",
  "Please book\n-----\nFrom: Leeds\nTo: York\nDate: 9 March 2026",
  "The card should say\nFrom: Mira\nTo: Bo\nDate: 9 March 2026\nSubject: Happy birthday",
  "Sizes for Bo <bo@example.org>\n| S | M |\n| 1 | 2 |",
])("in a reply, a person's %j is kept", async (text) => {
  const words = (reply) => reply.replace(/-- ?\nTo unsub.*\n\n/, "");
  expect(words(await replyOf(`${text}\n\n${attribution}\n> Friday?`))).toBe(words(text));
  expect(words(await replyOf(`${text}\n\n${outlook}\n\nFriday?`))).toBe(words(text));
});

test.each([
  [`> ${attribution}\n> Friday?`, "I am not the intended recipient of this email."],
  [`${outlook}\n\n> Friday?`, "To the Leeds depot."],
  [`${attribution}\n\n    Friday?`, "To the Leeds depot."],
  [`${attribution}\n> Friday?`, `${"_".repeat(40)}\nThe hinge too`],
])("below the history %j, %j is kept", async (history, words) => {
  expect(await replyOf(`Yes.\n\n${history}\n\n${words}`)).toBe(`Yes.\n\n${words}`);
});

describe("a last paragraph like a list's footer", () => {
  const stock = "You are receiving this because you joined at https://shop.example/club/8821";
  const leave = "To unsubscribe, write to club-leave@example.com";

  test.each([
    `Your mails end like this:\n\n---\n${stock}`,
    `The link is dead.\n\n${"_".repeat(40)}\n${stock}`,
    `This does not work.\n\n-----\n${leave}`,
    `It says:\n\n${"_".repeat(47)}\n${leave}`,
    "Hello\n\n====\nTo unsubscribe us, use the address bo@example.org",
  ])("stays in mail from no list: %j", async (text) => expect(await replyOf(text, { subject: "Stop" })).toBe(text));

  test.each(["List-Id: <club.example.com>", "Precedence: list"])("goes in mail with %j", async (header) => {
    expect(await replyOf(`It broke.\n\n---\n${stock}`, { headers: [header] })).toBe("It broke.");
  });
});

test.each([
  "Three things\n--\nthe cable is short\n--\nthe plug is loose",
  "Faults\n\n--\nCable\n\n--\nPlug\n\n--\nLid",
  "Faults\n-- \nCable\n-- \nPlug",
  "Mängel\n--\nKabel zu kurz\n--\nStecker locker",
  "不具合\n--\nケーブル\n--\nプラグ",
  "One more thing\n--\nthe plug is loose",
])("items between dashes stay: %j", async (text) => {
  const items = (reply) => reply.replace(/-- ?\n/g, "");
  expect(items(await replyOf(text, { subject: "Faults" }))).toBe(items(text));
  expect(items(await replyOf(`${text}\n\n-- \nMira Holt\nwww.example.org\n\n${attribution}\n> What?`))).toBe(
    items(text),
  );
});

test.each([
  "Kundendienst <help@example.com> schrieb am Mo., 9. März 2026 um 11:53 Uhr:",
  "Kundendienst <help@example.com> schrieb am Di., 1. Sept. 2026, 11:53:",
  "Am Mo., 9. Feb. 2026 um 11:53 Uhr schrieb Dr. Bo Lund <help@example.com>:",
  "Help Desk Limited <help@example.com> ezt írta (időpont: 2026. márc. 9., H, 11:53):",
  "Help Desk Limited <help@example.com> skrev den man. 9. mars 2026 kl. 11:53:",
  "Help Desk Limited <help@example.com> kirjoitti ma 9. maalisk. 2026 klo 11.53:",
  "Den man. 9. mar. 2026 kl. 11.53 skrev Help Desk <help@example.com>:",
  "Le lun. 12 janv. 2026 à 11:53, Help Desk <help@example.com> a écrit :",
  "El mar, 1 sept. 2026 a las 11:53, Help Desk (<help@example.com>) escribió:",
])("%j goes when it is wrapped after a full stop", async (line) => {
  for (const { index } of line.matchAll(/\.,? /g)) {
    const wrapped = line.slice(0, index) + line.slice(index).replace(" ", "\n");
    for (const history of ["\n> Deckel?", "Deckel?"])
      expect(await replyOf(`Ja bitte.\n\n${wrapped}\n${history}`), wrapped).toBe("Ja bitte.");
  }
});

test.each([
  "    Shop support\nMarch 9\n\n\nShall we send a new lid?",
  "\tShop support\n\nShall we send a new lid?\n\n\tUnsubscribe",
  "    Hello Mira,\nShall we send a new lid?",
])("history with no marks goes whole when only its heading is indented: %j", async (history) => {
  expect(await replyOf(`Yes please.\n\n${attribution}\n\n${history}`)).toBe("Yes please.");
});

test.each([
  "------------------------------\n\n*From:* The shop\n*Sent:* 2026-03-09\n*To:* mira@example.org\n*Subject:* Lid",
  "From: The shop\nSent: Monday, March 9, 2026\nTo: Mira Holt\nSubject: Order",
  "Von: Der Laden\nGesendet: Montag\nAn: Mira Holt\nBetreff: AW: Order",
  "________________________________\nFrom: The shop\nTo: Mira Holt\nSubject: Order",
  "________________________________\nNuo: Parduotuvė\nIšsiųsta: 2026 m. kovo 9 d. 16:12\nKam: Mira Holt\nTema: Order",
])("a block of headers with no address is history: %j", async (block) => {
  expect(await replyOf(`Yes please.\n\n${block}\n\nShall we send a new lid?`)).toBe("Yes please.");
});

test("a person's words about a list are not its footer", async () => {
  const text = "Hello\n\n---\nI wrote to news-leave@example.com twice, and nothing happened.";
  expect(await replyOf(text, { subject: "Stop" })).toBe(text);
});

test("words below the element that holds the history are kept", async () => {
  const history = `<div id="mail-editor-reference-message-container">${outlook.replaceAll("<", "&lt;").replaceAll("\n", "<br>")}<p>Friday?</p></div>`;
  expect(await replyOf("", { html: `<p>Yes.</p>${history}<p>To Leeds.</p>` })).toBe("Yes.\n\nTo Leeds.");
});

test("a date and a time just above a short attribution are the person's", async () => {
  const words = "Yes\n9 March 2026 at 10:00 is good";
  expect(await replyOf(`${words}\n${help} wrote:\n> When?`)).toBe(words);
});

describe("below a signature", () => {
  test.each([
    "I forgot to say that the address is 4 Quarry Lane.",
    "Übrigens: die Rechnung fehlt noch",
    "Urgent!",
    "The email never reached the intended recipient.",
    "ORDER 12345",
    "New address: 4 Quarry Lane",
    "Send it to:\n\n4 Quarry Lane\nLeeds",
    "住所が変わりました。",
    "נא לשלוח לכתובת החדשה",
  ])("%j is kept", async (words) => {
    expect(await replyOf(`Yes.\n\n-- \nMira Holt\n\n${words}\n\n${attribution}\n> Friday?`)).toBe(`Yes.\n\n${words}`);
  });

  test("a sentence is kept without a blank line too, and inside the HTML's signature", async () => {
    expect(await replyOf("Yes.\n-- \nMira\nplease ring first")).toBe("Yes.\nplease ring first");
    expect(await replyOf("Yes.\n-- \nMira\nThe hinge is bent too.")).toBe("Yes.\nThe hinge is bent too.");
    const html = '<div>Yes.</div><div class="gmail_signature">Mira<br>Holt Joinery<br>The hinge is bent too.</div>';
    expect(await replyOf("", { html })).toBe("Yes.\nThe hinge is bent too.");
  });

  test.each([
    "Order 88213 never arrived",
    "Lid still broken",
    "Parcel missing",
    "Support never answered",
    "Bestellung 88213 fehlt noch",
    "Commande 88213 jamais reçue",
    "Заказ 88213 не пришёл",
    "注文88213が届いていません",
  ])("%j is kept right below the name", async (words) => {
    expect(await replyOf(`Thanks\n\n-- \nMira Holt\n${words}\n\n${attribution}\n> Friday?`)).toBe(`Thanks\n\n${words}`);
    const html = `<div>Thanks</div><div class="gmail_signature">Mira Holt<br>${words}</div>`;
    expect(await replyOf("", { html })).toBe(`Thanks\n${words}`);
  });

  test.each([
    "Senior software engineer",
    "Head of sales and marketing",
    "Responsable des achats",
    "12 rue de la Paix",
    "she/her",
    "山田 太郎",
  ])("%j is part of it", async (words) => expect(await replyOf(`Thanks\n\n-- \nMira Holt\n${words}`)).toBe("Thanks"));

  test("contact details and a legal notice are not", async () => {
    const signature = "-- \nMira Holt\nHead of Sales\n\nHolt Joinery Ltd.\nTel: 0113 496 0000\nwww.example.org";
    const notice = "This email is confidential and intended only for the addressee.";
    expect(await replyOf(`Yes.\n\n${signature}\n\n${notice}`)).toBe("Yes.");
  });
});

describe("inside Outlook's history", () => {
  const older = `\n\n${outlook}\n\nAn older message.`;
  const earlier = "Which colour? Green.\nWhere to? Leeds.";

  test.each([
    "My answers are below.",
    "See inline.",
    "I've added my answers to your questions.",
    "Antworten habe ich ergänzt.",
    "Answers highlighted.",
    "I have filled in the details below.",
    "As below, thanks.",
    "Mira Holt\nBuyer, Holt Joinery",
    "Comments in red",
    "Meine Antworten stehen unten.",
    "Mes réponses ci-dessous",
    "Te contesto en rojo.",
    "Zie hieronder",
    "Ответы ниже.",
    "下記に回答します。",
    "Hello,",
    "Hi Bo\n\nMira",
  ])("answers are kept under %j", async (words) => {
    expect(await replyOf(`${words}\n\n${outlook}\n\n${earlier}${older}`)).toBe(`${words}\n\n${earlier}`);
  });

  test.each([
    "Which colour?\n[MH] Green.",
    "Which colour? [Mira Holt] Green.",
    "Which colour?\nMira: Green.",
    "Which colour?\n--> Green.",
    "Which colour? => Green.",
    "Which colour?\nHelp\n\nGreen.\nMira",
  ])("a name or a mark shows them in %j", async (text) =>
    expect(await replyOf(`Thank you.\n\n${outlook}\n\n${text}`)).toContain("Green."),
  );

  test("colour shows them under a label in any language", async () => {
    const block = headerBlocks
      .find((text) => text.startsWith("Nuo:"))
      .replaceAll("<", "&lt;")
      .replaceAll("\n", "<br>");
    expect(
      await replyOf("", { html: `<p>Done.</p><p>${block}</p><p>Which?</p><p style="color:red">Green.</p>` }),
    ).toContain("Green.");
  });

  const page = (reply, history) =>
    `${reply}<p>${outlook.replaceAll("<", "&lt;").replaceAll("\n", "<br>")}</p>${history}`;
  test.each([
    [true, page("<p>Done.</p>", '<p>Which colour? <span style="color:#00B050">Green.</span></p>')],
    [true, page("<p>Done.</p>", '<p>Name a colour</p><p><font color="red">Green.</font></p>')],
    [true, page("<p style='color:#1F497D'>Done.</p>", "<p>Name a colour</p><p style='color:#1f497d'>Green.</p>")],
    [true, page("<p>Done.</p>", '<p>Name a colour <span style="background:yellow">Green.</span></p>')],
    [true, page("<p>Done.</p>", "<p>Which colour?</p><p style='font-size:11pt;\ncolor:#0070C0'>Green.</p>")],
    [true, page("<p>Done.</p>", "<p>Which colour? <b>Green.</b></p><p>Where to?&nbsp;<i>Leeds.</i></p>")],
    [false, page("<p>Done.</p>", "<p>Which colour? <b>Green.</b></p>")],
    [false, page("<p>Done.</p>", '<p>Which colour? <a href="#" style="color:red">Green.</a></p>')],
    [
      false,
      page("<p>Done.</p>", '<p>Which colour?</p><p style="color:#888">Green.</p><p style="color:#0066cc">Desk</p>'),
    ],
  ])("colour shows them (%s) in HTML %#", async (isShown, html) => {
    for (const text of [`Done.\n\n${outlook}\n\nWhich colour? Green.`, ""]) {
      expect((await replyOf(text, { html })).includes("Green.")).toBe(isShown);
    }
  });
});

test.each([
  [`${attribution}\n> It is bent.\n>\n> -- Reply above this line --\n> Sent today.`, "It is bent."],
  [`Hi\n\n${attribution}\n> It is bent. -- Reply above this line --\n> Sent today.`, "Hi\n\nIt is bent."],
  [`Hi\n\n${outlook}\n\nIt is bent.\nReply above this line\nSent today.`, "Hi\n\nIt is bent."],
  ["> It is bent.\n> Reply above this line\n> Sent today.", "It is bent."],
  [`Hi\n\n${attribution}\n> Reply above this line\n> Sent today.\n\nIt is bent.`, "Hi\n\nIt is bent."],
  [`Yes\n\n${attribution}\n> Bo's words\n> ${attribution}\n>> Reply above this line`, "Yes"],
  [`Yes\n\n${attribution}\n> Please Reply above this line\n> Sent today.`, "Yes"],
])("around a delimiter, %j gives %j", async (text, expected) => {
  expect(await replyOf(text, { replyDelimiter: "Reply above this line" })).toBe(expected);
});

test("no new word is ever lost, wherever it is typed and whatever the history looks like", () => {
  const sentence = fc.oneof(
    fc.lorem({ maxCount: 8 }).map((words) => `We need ${words} soon.`),
    fc.constantFrom(
      "On 9 March 2026 we paid it twice.",
      "From: the shop, to my home please",
      "Can you write to bo@example.org at 16:12?",
      "Am Montag schrieb ich Ihnen schon.",
      "Date: any day after 9 March suits me",
      "Sent from my office it never arrives, why?",
      "Пришлите, пожалуйста, новый счёт.",
      "請求書を再送してください。",
    ),
  );
  const words = fc.array(sentence, { minLength: 1, maxLength: 3 }).map((lines) => lines.join("\n"));
  const introduction = fc.constantFrom(...attributions, ...headerBlocks);
  const old = "Is Friday all right?\n\nHelp Desk";
  const delimiter = "Reply above this line";
  const layouts = [
    (a, b, top) => `${a}\n\n${b}\n\n${top}\n\n${old}`,
    (a, b, top) => `${a}\n${b}\n${top}\n${quote(old)}`,
    (a, b, top) => `${a}\n\n${top}\n\n${quote(old)}\n\n${b}`,
    (a, b, top) => `${top}\n> One?\n${a}\n> Two?\n\n${b}\n\n${quote(old)}`,
    (a, b, top) => `${a}\n\n-- \nMira Holt\n\n${b}\n\n${top}\n${quote(old)}`,
    (a, b, top) => `${a}\n\nSent from my iPhone\n\n${top}\n${quote(old)}\n\n-- \nMira\n\n${b}`,
    (a, b, top) => `${a}\n\n${top}\n${quote(`${b}\n\n${delimiter}\n${old}`)}`,
    (a, b, top) => `Answers below.\n\n${top}\n\nOne?\n${a}\nTwo?\n${b}\n\n${top}\n\n${old}`,
    (a, b, top) => `Hello,\n\n${top}\n\n${old}\n\n${a}\n\n${b}`,
    (a, b, top) => `${top}\n\n${old}\n\n${a}\n\n${b}`,
    (a, b, top) => `${a}\n\n${top}\n${quote(old)}\n${b}\n\n-- \nTo leave, write to desk+unsubscribe@example.com`,
  ];
  const subject = fc.constantFrom("Re: Order", "Order", "Fwd: Order", "VS: Order");
  const escaped = (text) => text.replaceAll("<", "&lt;").replaceAll("\n", "<br>");
  return fc.assert(
    fc.asyncProperty(
      words,
      words,
      introduction,
      fc.constantFrom(...layouts),
      subject,
      fc.boolean(),
      async (a, b, top, layout, subject, isHtml) => {
        const text = layout(a, b, top);
        const options = {
          subject,
          headers: threaded,
          replyDelimiter: delimiter,
          html: isHtml ? escaped(text) : undefined,
        };
        const reply = await replyOf(isHtml ? "" : text, options);
        for (const line of `${a}\n${b}`.split("\n")) expect(reply, text).toContain(line);
      },
    ),
    { seed: 20_261_225, numRuns: 1000 },
  );
});
