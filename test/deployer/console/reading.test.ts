import { describe, expect, test } from "vitest";
import { parseMail } from "../../../core/parse-mail.js";
import { answerTo } from "../../../deployer/console/reading/answer.js";
import { frameOf } from "../../../deployer/console/reading/frame.js";
import { passagesOf } from "../../../deployer/console/reading/passages.js";
import { ENVELOPE, message } from "../../support/worker.js";

describe("the frame", () => {
  test("keeps the rendering mode that the mail was written for", () => {
    const html = '<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN">Hi';
    expect(frameOf({ html }, false).html).toMatch(/^<!doctype html>/);
    expect(frameOf({ html: "Hi" }, false).html).not.toContain("doctype");
  });

  test("counts remote images, and names them only when asked", () => {
    const html = `<img src="//a.test/1"><td background="https://a.test/1" style="background:url('http://a.test/2')">`;
    expect(frameOf({ html }, false)).toMatchObject({ remoteImages: 2, html: expect.not.stringContaining("a.test") });
    expect(frameOf({ html }, true).html.match(/https?:\/\/a\.test/g)).toHaveLength(3);
  });

  test("says when a message is cut", () => {
    expect([1, 20_001].map((count) => frameOf({ html: "<br>".repeat(count) }, false).isCut)).toEqual([false, true]);
  });
});

test("passages keep their order, and a line that is both new and quoted is new once", () => {
  expect(passagesOf("\nYes.\n\nAda\n\nFrom: Bo\nWell?\nAda\n", "Yes.\n\nAda")).toEqual([
    { isNew: true, text: "Yes.\n\nAda" },
    { isNew: false, text: "From: Bo\nWell?\nAda" },
  ]);
  expect(passagesOf("> Well?\r\n\r\nYes.\r\n", "Yes.").map(({ isNew }) => isNew)).toEqual([false, true]);
  expect(passagesOf(" \n", "")).toEqual([]);
});

describe("an answer", () => {
  const answer = async (draft) => answerTo(await parseMail(message(draft)), ENVELOPE);

  test("follows up as the author, in the same thread, with a quote that replyText leaves out", async () => {
    const letter = await answer({ from: "Ada <ada@example.org>", messageId: "2@a", references: ["1@a"] });
    expect(letter).toMatchObject({
      from: "Ada <ada@example.org>",
      to: ENVELOPE.to,
      subject: "Re: Hello",
      inReplyTo: "2@a",
      references: "1@a 2@a",
    });
    expect(letter.text).toContain("> The printer is on fire.");
    expect((await parseMail(message({ text: `Still burning.${letter.text}` }))).replyText).toBe("Still burning.");
  });

  test("goes from the recipient to the Reply-To, if there is one", async () => {
    expect(await answer({ replyTo: "reply+abc@in.example.com", subject: "RE: Hi" })).toMatchObject({
      from: ENVELOPE.to,
      to: "reply+abc@in.example.com",
      subject: "Re: Hi",
    });
  });
});
