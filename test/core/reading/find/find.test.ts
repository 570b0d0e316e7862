import { expect, test } from "vitest";
import { findCode } from "../../../../core/reading/find/code.js";
import { findLinks } from "../../../../core/reading/find/links.js";
import { mailOf } from "../reply/layouts.js";
import { fresh, later, tuning } from "./messages.js";

test.each([
  ["Your code is 482913.", "482913"],
  ["Use 0042 as your PIN", "0042"],
  ["Your verification code: 482 913", "482913"],
  ["Your code is 2019", "2019"],
  ["Enter this code to sign in:\n\n  K7Q-2XM\n\nIt expires in 10 minutes.", "K7Q-2XM"],
  ["Here is your one-time password.\n\n4 8 2 9 1 3\n\n© 2026 Acme, 1200 Main St, Springfield 94107", "482913"],
  ["**482913**\nis your login code", "482913"],
  ["Your code is 482913, and it lasts until 2026-12-24 10:30, or 1800 seconds.", "482913"],
  ["Code 482913 confirms order 77812 of $1200. Call 555 123 4567 if the code fails.", "482913"],
  ["Your code is 482913. Or open https://example.com/?code=111222", "482913"],
  ["Your code is 482913.\n\n> Your code is 111222.", "482913"],
  ["Ihr Bestätigungscode lautet 482913.", "482913"],
  ["Tu código de acceso es 482913", "482913"],
  ["Ваш код: 482913", "482913"],
  ["您的验证码是482913，五分钟内有效。", "482913"],
  ["Your code is 482913. Your backup code is 111222.", undefined],
  ["Order 482913 has shipped.", undefined],
  ["Use promo code SAVE20 today.", undefined],
  ["Your zip code is 94107.", undefined],
  ["We have been writing code since 1999.", undefined],
  ["Reset your password before March 2027.", undefined],
  ["Your password was changed from 192.168.100.200 on 12/24/2026.", undefined],
  ["Your password was changed on a Pixel with build AB1234.", undefined],
  ["Your code is READY.", undefined],
  ["482913", undefined],
  ["Use the code 481516 to finish signing up.", "481516"],
  ["Your code for Acme Pro X200 is 481516", "481516"],
  ["Your code is\n552901. It expires at 1430 UTC.", "552901"],
  ["Your code is below. Enter it in your browser.\n\n739204\n\nCall 0800 123456", "739204"],
  ["Your code: 481516\n\nAcme Inc\n94107", "481516"],
  ["Twój kod weryfikacyjny to 661209. Kod pocztowy: 00-950", "661209"],
  ["Seu código de verificação: 90 12 44\nCEP 01310-100", "901244"],
  ["認証コード：\n\n８２３４１９\n\n2026年12月25日まで有効です。", "823419"],
  ["인증번호는 [394012] 입니다. 고객센터 1588-1234", "394012"],
  ["رمز التحقق الخاص بك هو 771204", "771204"],
  ["您的验证码为：482913，5分钟内有效。", "482913"],
  ["验证码482913，10分钟内有效", "482913"],
  ["Your code is 482913,valid for 5 minutes", "482913"],
  ["Doğrulama kodunuz: 482913", "482913"],
  ["Your verification code: q7RkP2", "q7RkP2"],
  ["Your verification code is ABCDEF.", "ABCDEF"],
  ["Your verification code is EXPIRED.", undefined],
  ["Your code: 1250,00 is what it costs", undefined],
  // A number that only shares a sentence with the word.
  ["To get your code, call us on 5550199.", undefined],
  ["We texted your code to 5550199.", undefined],
  ["If you did not ask for a code, our helpline is 5550123.", undefined],
  ["If the code does not work, ring 555-0199.", undefined],
  ["Ihre Kundennummer 4471902 und Ihr Sicherheitscode kommen per Post.", undefined],
  ["Votre code pour la commande n° 99120 vous sera envoyé par SMS.", undefined],
  ["Your code is QWERTY, sent to the phone ending 4821.", undefined],
  ["A personal access token for repo ACME42 was added.", undefined],
  ["Your barcode 40123455 is attached. Unicode 1500 is supported.", undefined],
  // One with a label of its own.
  ["Your code is ABCDEF.\n\nOrder number\n558201", undefined],
  ["Ihr Code folgt per SMS.\n\nKundennummer:\n4471902", undefined],
  ["Ihr Code folgt per SMS, Bestellnummer: 771234", undefined],
  ["Thanks for joining Code Day!\n\n2026", undefined],
  // An offer.
  ["Use code WELCOME10 at checkout.", undefined],
  ["Get 20% off with this code:\n\nSPRING20", undefined],
  ["Here is 10% off.\nYour code:\nTREAT10", undefined],
  ["Tu código de descuento es HOLA2026.", undefined],
  ["Ваш промокод: START500.", undefined],
  ["Your code is 482913.\n\nJe kortingscode: WELKOM15", "482913"],
])("findCode in %j gives %s", (text, code) => {
  expect(findCode({ subject: "Hello", text })).toBe(code);
});

test("a code in the subject counts, and may be repeated", () => {
  expect(findCode({ subject: "482913 is your Acme code", text: "Your code: 482-913" })).toBe("482913");
});

test("the HTML is read when the text has no code, but does not settle a doubt", () => {
  const html = "<p>Your code is <b>730418</b></p>";
  expect(findCode({ subject: "Welcome", text: "Thanks for signing up.", html })).toBe("730418");
  expect(findCode({ subject: "Welcome", text: "Code: 111222\nCode: 730418", html })).toBeUndefined();
});

test.each([
  ["tuning", 43, tuning],
  ["later", 43, later],
  ["fresh", 17, fresh],
])("in the set %j, findCode gives no wrong code and finds %i", async (_name, count, messages) => {
  let found = 0;
  for (const [subject, body, code] of messages) {
    const isHtml = body.startsWith("<");
    const given = findCode(await mailOf(isHtml ? "" : body, { subject, html: isHtml && body }));
    expect([code, undefined], body).toContain(given);
    if (given) found++;
  }
  expect(found).toBe(count);
});

test("findLinks reads anchors, and picks by address or label", () => {
  const html = `<a href="https://a.example/?t=1&amp;u=2"><b>Confirm</b>\n your address</a> <a href="javascript:x()">Confirm</a>
    <img src="https://a.example/pixel"> <a href="mailto:a@a.example">Write</a> <a href="https://a.example/stop">Stop</a>
    <a href="https://a.example/stop"><img alt="Leave"></a>`;
  const mail = { html, text: "https://a.example/?t=" };
  expect(findLinks(mail)).toEqual(["https://a.example/?t=1&u=2", "https://a.example/stop"]);
  expect(findLinks(mail, "confirm your")).toEqual(["https://a.example/?t=1&u=2"]);
  expect([findLinks(mail, /leave/i), findLinks(mail, "reset")]).toEqual([["https://a.example/stop"], []]);
});

test.each([
  ["Open https://a.example/x.", ["https://a.example/x"]],
  ["(see https://a.example/x_(y)), or <https://a.example/z.>", ["https://a.example/x_(y)", "https://a.example/z."]],
  ["请打开https://a.example/x。谢谢", ["https://a.example/x"]],
  ["[https://a.example/x](https://a.example/x)", ["https://a.example/x"]],
  ["https://a.example/lo… https://a.example/lo... http://[", []],
])("findLinks in %j", (text, links) => {
  expect(findLinks({ text, html: undefined })).toEqual(links);
});

const [YES, NO] = ["https://a.example/1", "https://a.example/2"];

test.each([
  [`${YES} (Confirm)\n${NO} (Unsubscribe)`, undefined, [YES]],
  [`Confirm: ${YES} Leave: ${NO}`, undefined, [YES]],
  [`Confirm your address in the app.\nUnsubscribe: ${NO}`, undefined, []],
  [`Confirm your address by opening\nthis link:\n\n${YES}`, undefined, [YES]],
  ["", `<a href="${NO}?campaign=confirm">Unsubscribe</a> <a href="${YES}">Confirm</a>`, [YES]],
  [`Confirm: ${YES}`, `<p>Confirm: ${YES}</p><a href="${NO}">Unsubscribe</a>`, [YES]],
])("findLinks picks the link to confirm in %j and %j", (text, html, links) => {
  expect(findLinks({ text, html }, /confirm/i)).toEqual(links);
});
