import { describe, expect, test } from "vitest";
import { parseMail } from "../../../../core/parse-mail.js";
import { newText } from "../../../../core/reading/reply/new-text.js";
import { message, multipart, textPart } from "../../mail/messages.js";
import { attribution, mailOf, outlook, replyOf } from "./layouts.js";

const history = `${attribution}\n> Friday?`;
const asHtml = (text) => text.replaceAll("<", "&lt;").replaceAll("\n", "<br>");

describe.each([
  "[You don't often get email from mira@example.org. Learn why this is important at https://aka.ms/LearnAboutSenderIdentification ]",
  "Sie erhalten nicht häufig E-Mails von mira@example.org. Erfahren Sie, warum dies wichtig ist<https://aka.ms/LearnAboutSenderIdentification>",
  "CAUTION: This email originated from outside of the organization. Do not click links or open attachments unless you recognize the sender and know the content is safe.",
  "CAUTION: This email originated from outside of the organization. Do not\nclick links or open attachments unless you recognize the sender and\nknow the content is safe.",
  "WARNING: External sender.\nDo not open attachments or click links unless you trust the source.",
  "EXTERNAL EMAIL: Do not click links unless you know the sender.",
  "[EXTERNAL]",
  "*** EXTERNAL EMAIL ***",
  "⚠ External Email - Use Caution",
  "ACHTUNG: Diese E-Mail stammt von einem externen Absender. Klicken Sie nicht auf Links und öffnen Sie keine Anhänge.",
  "ATTENTION : Ce courriel provient de l'extérieur de l'organisation. Ne cliquez pas sur les liens.",
  "PRECAUCIÓN: Este correo proviene de un remitente externo. No haga clic en enlaces.",
  "ZjQcmQRYFpfptBannerStart\nThis Message Is From an External Sender\nThis message came from outside your organization.\nZjQcmQRYFpfptBannerEnd",
])("the banner %j", (banner) => {
  test("goes from the top of any message", async () => {
    expect(await replyOf(`${banner}\n\nYes\n\n${history}`)).toBe("Yes");
    expect(await replyOf(`${banner}\nIt broke.`, { subject: "Lid" })).toBe("It broke.");
    expect(await replyOf(`${banner}\n________________\n\nSee this.`, { subject: "Fwd: Lid" })).toBe("See this.");
    expect(await replyOf("", { html: `<table><tr><td>${asHtml(banner)}</table><p>Yes</p>` })).toBe("Yes");
  });

  test("stays where a person cites it, or is all there is", async () => {
    for (const text of [`Your mail has this on top:\n\n${banner}`, banner]) expect(await replyOf(text)).toBe(text);
  });

  test.each(["color:red", "background:yellow"])("is no answer in the history, with %s", async (style) => {
    const html = `<p>Yes.</p><p>${asHtml(outlook)}</p><p style="${style}">${asHtml(banner)}</p><p>Is Friday all right?</p>`;
    const mail = await mailOf("", { html });
    expect([mail.replyText, newText(mail, ["Is Friday all right?"])]).toEqual(["Yes.", "Yes."]);
    expect(await replyOf("", { html: `${html}<p style="color:red">The external one.</p>` })).toContain("external one");
  });
});

test("a banner of which one word is red is no answer either", async () => {
  const banner = '<b style="color:red">CAUTION:</b> This email came from outside. Do not click links.';
  expect(await replyOf("", { html: `<p>Yes.</p><p>${asHtml(outlook)}</p><p>${banner}</p><p>Friday?</p>` })).toBe(
    "Yes.",
  );
});

test.each([
  "External email is not arriving.",
  "Warning: the external drive gets hot.",
  "Caution: do not open attachments from Bo, his account was taken over.",
  "This email came from outside the company. Is it yours?",
  "This email is from an external auditor. Please send the accounts.",
  "External",
  "Do not click links in my last mail.",
])("a person's %j stays on top", async (words) => {
  expect(await replyOf(`${words}\n\nMira\n\n${history}`)).toBe(`${words}\n\nMira`);
});

describe.each([
  "Disclaimer\n\nThe information in this message is confidential and meant for the addressee alone. If you have received this email in error, tell the sender and delete it.\n\nThis email has been scanned for viruses and may have been archived by a third party.",
  "CONFIDENTIALITY NOTICE: This e-mail and any files are confidential and\nintended solely for the named recipient. Any other use is prohibited.\nPlease notify the sender if it reached you by mistake.",
  "________________________________\nIf you are not the intended recipient of this message, please delete it and notify us.\n\nHolt Joinery Ltd is registered in England, no. 123456.",
  "Diese E-Mail enthält vertrauliche Informationen. Wenn Sie nicht der richtige Adressat sind, informieren Sie bitte den Absender.",
  "Ce message est confidentiel et établi à l'intention exclusive de ses destinataires. Toute diffusion est interdite.",
  "Este mensaje es confidencial y se dirige exclusivamente a su destinatario.",
  "Dit bericht is vertrouwelijk en uitsluitend bestemd voor de geadresseerde.",
])("the notice %j", (notice) => {
  test("goes from below the words or the history", async () => {
    const words = "Please delete the order.";
    for (const above of [`${words}\n\n${history}\n`, `${words}\n`, words]) {
      expect(await replyOf(`${above}\n${notice}`)).toBe(words);
    }
    expect(await replyOf(`${words}\n\n${notice}\n\n${history}`)).toBe(words);
    expect(await replyOf(`Keep this confidential.\n\n${notice}`, { subject: "Lid" })).toBe("Keep this confidential.");
  });

  test("stays where a person cites it", async () => {
    for (const text of [`Is this wording right:\n\n${notice}`, `Hello\n\n${notice}\n\nIs that wording right?`])
      expect(await replyOf(text, { subject: "Footer" })).toBe(text);
  });
});

test.each([
  "This message is confidential, so please do not pass it on.",
  "We received this email in error and are not the intended recipient. Please delete our address.",
  "If you are not the intended recipient of this email, tell me who is.",
  "The file was scanned for viruses and one was found.",
  "Disclaimer: not a lawyer.",
])("a person's %j stays at the end", async (words) => {
  expect(await replyOf(`Hello\n\n${words}`)).toBe(`Hello\n\n${words}`);
});

describe("a reaction", () => {
  const link = "<https://www.google.com/gmail/about/?utm_source=x&utm_campaign=emojireactionemail#app>";

  test.each([
    [`👍\n\nMira Holt reacted via Gmail\n${link}\n\n${history}`, "👍"],
    [`❤️\n\nMira Holt hat über Gmail ${link}\nreagiert\n\n${history}`, "❤️"],
    [`👍🏽\n\nMira Holt reacted via Gmail\n\n${history}`, "👍🏽"],
    [`[like]  Mira Holt reacted to your message:\n${"_".repeat(32)}\n${outlook}\n\nFriday?`, "[like]"],
  ])("%j is %j", async (text, reaction) => expect(await replyOf(text)).toBe(reaction));

  test("has no document, unless its JSON is all there is", async () => {
    const json = textPart('{"version":1,"emoji":"👍"}', "text/vnd.google.email-reaction+json");
    expect((await parseMail(message(multipart("alternative", "b", textPart("👍"), json)))).attachments).toEqual([]);
    expect((await parseMail(message(json))).attachments).toHaveLength(1);
  });

  test.each(["👍\n\nBo reacted badly via Gmail", "Thanks\n\nBo reacted via Gmail", "👍\n\nSee you on Friday"])(
    "%j is not one",
    async (text) => expect(await replyOf(text)).toBe(text),
  );
});

describe("clear-signed text", () => {
  const signature = "-----BEGIN PGP SIGNATURE-----\nVersion: 2\n\nwCwLll4COr7o\n=k3Qa\n-----END PGP SIGNATURE-----";
  const signed = (text) => `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\nCharset: utf-8\n\n${text}\n${signature}`;

  test("loses its armour and its escapes", async () => {
    expect(await replyOf(signed(`Send:\n- - a lid\n\n- -- \nMira\n\n${history}`))).toBe("Send:\n- a lid");
    expect(await replyOf(`${signed("It broke.")}\n\nAlso the hinge.`, { subject: "Lid" })).toBe(
      "It broke.\n\nAlso the hinge.",
    );
    expect(await replyOf(signed(`Yes.\n\n- -----Original Message-----\n${outlook}\n\nFriday?`))).toBe("Yes.");
  });

  test("keeps them where it is pasted, or cut short", async () => {
    for (const text of [`Does this verify?\n\n${signed("- - a lid")}`, signed("Yes").replace(/-----END.*/, "And more")])
      expect(await replyOf(text)).toBe(text);
  });
});
