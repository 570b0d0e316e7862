import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { newText, newTextIn } from "../../../../core/reading/reply/new-text.js";
import { readableText } from "../../../../core/reading/reply/readable-text.js";
import { attribution, mailOf, outlook, quote, threaded } from "./layouts.js";
import { threads, wrap } from "./threads.js";

const newIn = async (text, earlier, options = {}) => newText(await mailOf(text, options), earlier);
const asHtml = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("\n", "<br>");

const [colour, place] = ["Would you like the blue kettle or the red one?", "Where should we send the parcel?"];
const asked = `Hello Mira,\n\n${colour}\n${place}\n\nThanks,\nThe shop`;
const opened = "My kettle arrived on Monday with a crack in its lid, and it leaks when it boils.";

describe("history goes", () => {
  test.each(["", "> ", "| ", ": ", "# ", "\t", "HD> ", "│ ", "~~ "])(
    "behind the mark %j, in new wrapping",
    async (mark) => {
      const history = wrap(asked, 24).replace(/^/gm, mark);
      expect(await newIn(`Blue.\n\n${history}`, [asked])).toBe("Blue.");
      expect(await newIn(`${history}\n\nBlue.`, [asked])).toBe("Blue.");
    },
  );

  test.each([
    attribution,
    outlook,
    "9 Machi 2026, 16:12, Duka aliandika:",
    "Jumatatu, 9 Machi 2026, Duka <help@example.com> aliandika",
    "Kutoka: Duka\nImetumwa: 9 Machi 2026\nKwa: Mira\nMada: Agizo",
  ])("with %j above it", async (line) => {
    for (const subject of ["Re: Order", "Kettle", "Fwd: Order"])
      expect(await newIn(`Blue.\n\n${line}\n\n${asked}`, [asked], { subject })).toBe("Blue.");
  });

  test.each([
    ["Track it at https://shop.example/t/1.", "Track it at https://safe.example/?u=shop.example%2Ft%2F1."],
    ["See our help page for more.", "See our *help page*<https://shop.example/help> for more."],
    ["See our help page <https://shop.example/help> for more.", "See our [help page](https://r.example/1) for more."],
    ["Write to bo@shop.example today.", "Write to bo@shop.example<mailto:bo@shop.example> today."],
    ["Go to https://a.example/1 now.", `Go to https://safe.example/?url=${"a%2F".repeat(12)}\nb%2Fc&data=1 now.`],
    ["- Unplug it\n- Wait", "  1.  Unplug it\n  2.  Wait"],
    ["1. Unplug it\n2. Wait", "• Unplug it\n• Wait"],
    ['It\'s the "Café" model - sorry...', "[image: logo]\nIt’s the “Cafe\u0301” model – sorry…"],
  ])("when %j has become %j", async (sent, copy) => {
    expect(await newIn(`Blue.\n\n${outlook}\n\n${colour}\n${copy}\nThe shop`, [`${colour}\n${sent}\nThe shop`])).toBe(
      "Blue.",
    );
  });

  test("when it is a short question, or has no spaces", async () => {
    expect(await newIn("Yes.\n\nIs Friday all right?", ["Is Friday all right?"])).toBe("Yes.");
    const sent = "ご注文の商品は本日発送いたしました。到着まで今しばらくお待ちください。";
    expect(await newIn(`承知しました。\n\n${sent.replace(/.{11}/g, "$&\n")}`, [sent])).toBe("承知しました。");
  });

  test("with the signature above it, and the notice below", async () => {
    const notice = "This email is confidential and intended only for the addressee.";
    expect(await newIn(`Blue.\n\nSent from my iPhone\n${asked}`, [asked])).toBe("Blue.");
    expect(await newIn(`Blue.\n\n${outlook}\n\n${asked}\n\n${notice}`, [asked])).toBe("Blue.");
  });

  test("when several messages follow one another with nothing between them", async () => {
    expect(await newIn(`Blue.\n\n${asked}\n\nYes.\n\n${opened}`, [opened, "Yes.", asked])).toBe("Blue.");
  });

  test("with the app's line above it, but not with the person's", async () => {
    expect(await newIn(`Blue.\n\n${outlook}\n\n## Reply above this line ##\n${asked}`, [asked])).toBe("Blue.");
    for (const words of [
      "On 3 May 2026 you told me:",
      "Deliver on 9 March 2026 at 10:00",
      "Name: Mira\nDate: 9 March 2026",
    ])
      expect(await newIn(`${words}\n\n${asked}`, [asked])).toBe(words);
  });

  test("that the earlier messages lack", async () => {
    const signature = "Kind regards from all of us at the Example Kettle Shop, 4 Quarry Lane, Leeds";
    const [known, unknown] = [asked, "Hello Mira,\n\nIt has left the depot."].map((text) => `${text}\n${signature}`);
    expect(await newIn(`Good.\n\n${outlook}\n\n${unknown}`, [known])).toBe("Good.");
    expect(await newIn(`Good.\n\n${outlook}\n\n${unknown}\n\n${outlook}\n\n${known}`, [known])).toBe("Good.");
    expect(await newIn(`Good.\n\n${outlook}\n\n${known}\n\n${outlook}\n\n${unknown}`, [known])).toBe("Good.");
    expect(await newIn(`Good.\n\n${attribution}\n${quote(`Ticket 12\n${known}\nPowered by Desk`)}`, [known])).toBe(
      "Good.",
    );
  });

  test("and leaves nothing of a reply that adds nothing", async () => {
    expect(await newIn(`${attribution}\n${quote(asked)}`, [asked])).toBe("");
    expect(await newIn(`${outlook}\n\n${asked}\n\n${outlook}\n\n${opened}`, [opened, asked])).toBe("");
  });
});

describe("an answer in the history stays", () => {
  const answers = [
    "Blue.",
    "The blue kettle",
    "the red one",
    "Where",
    "Thanks",
    "Thanks a lot",
    "2",
    "👍",
    "https://a.example/1",
    "Yes please, go ahead.",
  ];
  test.each(answers)("%j", async (answer) => {
    const earlier = [opened, "Yes please, go ahead.", asked];
    for (const question of [colour, place]) {
      for (const gap of ["\n", " ", "\n\n"]) {
        const text = asked.replace(question, `${question}${gap}${answer}`);
        for (const history of [`${outlook}\n\n${text}`, `${attribution}\n${quote(text)}`, text])
          expect(await newIn(`Done.\n\n${history}`, earlier), history).toBe(`Done.\n\n${answer}`);
      }
    }
  });

  test.each([
    ["Size?\nColour?", "Size?\nL\nColour?\nRed", "L\n\nRed"],
    ["Name:\nOrder:", "Name: Mira\nOrder: 12", "Mira\n12"],
    [
      "Please fill in\nYour name\nYour order",
      "Please fill in\nYour name Mira\nYour order 12",
      "Your name Mira\nYour order 12",
    ],
    [`${colour} ${place}`, `${colour} blue ${place}`, "blue"],
    [`${colour}\nWe send 2 of them.`, `${colour}\nWe send 3 of them.`, "We send 3 of them."],
    [`${colour}\n[ ] Blue\n[ ] Red`, `${colour}\n[ ] Blue\n[x] Red`, "[x] Red"],
    [`${colour}\n${opened}\n${place}`, `${colour}\nBlue.`, "Blue."],
    [asked, `${asked}\n\n${outlook}\n\n${opened}\n\nBlue.`, "Blue."],
  ])("in %j, as %j", async (sent, typed, answer) => {
    expect(await newIn(`Done.\n\n${outlook}\n\n${typed}`, [opened, sent])).toBe(`Done.\n\n${answer}`);
  });
});

describe("words that were said before stay", () => {
  test.each([
    "Yes please, go ahead.",
    "Hello Bo,\n\nYes please, go ahead.\n\nThanks,\nMira",
    "The blue kettle",
    "Thanks",
    `You ask "${colour}" and I cannot say.`,
    opened,
  ])("%j", async (words) => {
    const earlier = [opened, "Yes please, go ahead.", asked];
    expect(await newIn(words, earlier)).toBe(words);
    expect(await newIn(`${words}\n\n${outlook}\n\n${asked}\n\n${outlook}\n\n${opened}`, earlier)).toBe(words);
    if (words !== opened) expect(await newIn(`${quote(`${colour}\n${place}`)}\n${words}`, earlier)).toBe(words);
  });
});

test.each(["Yes please.", opened])(
  "%j stays when a colleague gave the same reply to the same message",
  async (words) => {
    const text = `${words}\n\n${attribution}\n${quote(asked)}`;
    expect(await newIn(text, [asked, text])).toBe(words);
  },
);

test("a short message goes with the history that it has below it", async () => {
  const text = `It is on its way.\n\n${attribution}\n${quote(opened)}`;
  expect(await newIn(`Good.\n\n${text}`, [opened, text])).toBe("Good.");
});

describe("with replyText", () => {
  const text = `Blue.\n\n-- \nMira\n\n${attribution}\n> One?\nYes\n> Two?\nNo`;

  test.each([[[]], [undefined], [[""]], [[opened]]])("it is the same when %j is earlier", async (earlier) => {
    const mail = await mailOf(text);
    expect(newText(mail, earlier)).toBe(mail.replyText);
  });

  test("it shares the delimiter and the marks of the HTML, even after JSON", async () => {
    const replyDelimiter = "Reply above this line";
    const typed = `Hi\n\n${attribution}\n> It is bent. -- ${replyDelimiter} --\n${quote(asked)}`;
    expect(await newIn(typed, [asked], { replyDelimiter })).toBe("Hi\n\nIt is bent.");
    const html = `<p>Blue.</p><div class="gmail_signature">Mira Holt</div><p>${asHtml(asked)}</p>`;
    expect(newText(JSON.parse(JSON.stringify(await mailOf("", { html }))), [asked])).toBe("Blue.");
  });

  test("the message itself may be among the earlier ones", async () => {
    const raw = `Blue.\n\n${asked}`;
    expect(newText(await mailOf(raw), [asked, await mailOf(raw)])).toBe("Blue.");
  });

  test("another view of the message is read alone", async () => {
    const mail = await mailOf(`Blue. Hidden words.\n\n${asked}`);
    const html = `<p>Blue.</p><div class="gmail_signature">Mira Holt</div><p>${asHtml(asked)}</p>`;
    expect(await newTextIn(await readableText({ text: "", html, isHtmlOnly: true }), mail, [asked])).toBe("Blue.");
    expect(await newTextIn({ text: `Blue.\n\n${attribution}\n> Which?` }, mail, [])).toBe("Blue.");
  });
});

test("past its limits, nothing is lost", async () => {
  const long = `${"A line\n".repeat(30_000)}End`;
  expect(await newIn(`Blue.\n\n${asked}\n\n${long}`, [asked])).toBe(`Blue.\n\n${long}`);
  expect(await newIn(`Blue.\n\n${asked}`, [asked, "x".repeat(1_000_000)])).toBe(`Blue.\n\n${asked}`);
});

test("a wrong argument is named", async () => {
  const mail = await mailOf("Blue.");
  expect(() => newText("Blue.", [])).toThrow("takes a Mail");
  for (const earlier of [asked, mail, [null], [{}]]) expect(() => newText(mail, earlier)).toThrow("an array of Mail");
});

test("in any thread, no new word is lost and no earlier sentence is kept", () => {
  const letters = (text) => text.replace(/HD>|[^\p{L}]/gu, "");
  return fc.assert(
    fc.asyncProperty(threads, async (thread) => {
      const mails = await Promise.all(
        thread.map(({ text, isHtml }) =>
          mailOf(isHtml ? "" : text, { headers: threaded, html: isHtml && asHtml(text) }),
        ),
      );
      const found = newText(mails.at(-1), mails.slice(0, -1));
      const shown = `${thread.at(-1).text}\n=== gives ===\n${found}`;
      for (const sentence of thread.at(-1).sentences) expect(letters(found), shown).toContain(letters(sentence));
      const old = thread.slice(0, -1).flatMap(({ sentences }) => sentences.map(letters));
      const own = thread.at(-1).sentences.reduce((rest, each) => rest.replace(letters(each), " "), letters(found));
      for (const sentence of old) expect(own, shown).not.toContain(sentence);
    }),
    { seed: 20_261_230, numRuns: 400 },
  );
});
