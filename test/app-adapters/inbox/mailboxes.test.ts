import { describe, expect, test } from "vitest";
import { createInbox, defer, reject, skipAutomatic } from "../../../app-adapters/index.js";
import { buildBcc, buildBounce, buildOutOfOffice, deliver } from "../../../app-adapters/testing/index.js";
import { gate, post, recordingInbox, SECRET } from "../requests.js";

const to = "support@in.example.com";
const newInbox = (options = {}) => createInbox({ secret: SECRET, onError() {}, ...options });
const fail = (thrown) => () => {
  throw thrown;
};

/** What the handler was given, or undefined if the mail did not match. */
async function capturesOf(matcher, draft) {
  let captures;
  await deliver(
    newInbox().mailbox(matcher, (_mail, given) => (captures = given)),
    draft,
  );
  return captures;
}

describe("matching", () => {
  const invoice = { to: "bills+7@in.example.com", from: "Ada <Ada@Example.org>", subject: "Your INVOICE #12" };
  test.each([
    ["bills@in.example.com", {}],
    [":team+:id@*", { team: "bills", id: "7" }],
    ["bills@example.com", undefined],
    [/^bills\+(?<id>\d+)@/, { id: "7" }],
    [/^sales@/, undefined],
    [{ from: ":who@example.org" }, { who: "ada" }],
    [{ from: /^ada@/ }, {}],
    [{ subject: "invoice" }, {}],
    [{ subject: "receipt" }, undefined],
    [
      { to: "bills+:id@*", subject: /#(?<number>\d+)/ },
      { id: "7", number: "12" },
    ],
    [{ to: "bills@*", from: "*@example.net" }, undefined],
    [(mail) => mail.subject.length, 16],
    [async (mail) => ({ tag: mail.recipient.tag }), { tag: "7" }],
    [async () => null, undefined],
  ])("%s gives %j", async (matcher, captures) => {
    expect(await capturesOf(matcher, invoice)).toEqual(captures);
  });

  test("goes by the envelope, in any case, and not by To", async () => {
    expect(await capturesOf(to, buildBcc("SUPPORT@In.Example.COM"))).toEqual({});
    expect(await capturesOf(/^support@/, buildBcc("SUPPORT@In.Example.COM"))).toEqual({});
    expect(await capturesOf(to, buildBcc("other@in.example.com", { to }))).toBeUndefined();
  });

  test("the first match wins, and the fallback is last wherever it was added", async () => {
    const inbox = newInbox()
      .fallback(() => reject("fallback"))
      .mailbox("support@*", () => reject("first"))
      .mailbox("*@in.example.com", () => reject("second"));
    const details = [];
    for (const address of [to, "sales@in.example.com", "sales@example.com"]) {
      details.push((await deliver(inbox, { to: address })).detail);
    }
    expect(details).toEqual(["first", "second", "fallback"]);
  });

  test("mail that matches nothing is rejected", async () => {
    expect(await post(newInbox())).toEqual({ status: 422, verdict: "reject", text: "Unknown address." });
  });

  test("a global RegExp matches every time", async () => {
    const inbox = newInbox().mailbox(/support/g, () => {});
    expect([(await post(inbox)).status, (await post(inbox)).status]).toEqual([200, 200]);
  });

  test("a matcher's verdict stands, and its failure is an error", async () => {
    const answerWith = (matcher) => post(newInbox().mailbox(matcher, () => {}));
    expect((await answerWith(() => reject("Expired."))).text).toBe("Expired.");
    expect((await answerWith(fail(new Error("down")))).status).toBe(500);
  });

  test("v1 mail passes over every mailbox that matches on the recipient", async () => {
    const inbox = newInbox({ acceptV1: true })
      .mailbox("*", () => reject("pattern"))
      .mailbox(/.*/, () => reject("RegExp"))
      .mailbox({ subject: "hello" }, (mail) => reject(`subject, to ${mail.recipient}`));
    expect((await post(inbox, { envelope: undefined })).text).toBe("subject, to undefined");
  });

  test("v1 mail that only its address could place is deferred with the fix, and other v1 mail is rejected", async () => {
    const answerOf = (matcher) =>
      post(
        newInbox({ acceptV1: true }).mailbox(matcher, () => {}),
        { envelope: undefined },
      );
    expect(await answerOf("support@*")).toEqual({ status: 503, verdict: "defer", text: expect.stringContaining("v2") });
    expect((await answerOf({ to: "support@*", subject: "not this one" })).verdict).toBe("reject");
  });

  test.each([
    [(inbox) => inbox.mailbox("support", () => {}), 'write "support@*"'],
    [(inbox) => inbox.mailbox(undefined, () => {}), "nothing to match on"],
    [(inbox) => inbox.mailbox({}, () => {}), "nothing to match on"],
    [(inbox) => inbox.mailbox({ to: undefined, subject: "x" }, () => {}), 'undefined as its "to"'],
    [(inbox) => inbox.mailbox({ subject: "" }, () => {}), "empty"],
    [(inbox) => inbox.mailbox({ sender: "Ada" }, () => {}), 'cannot match on "sender"'],
    [(inbox) => inbox.mailbox([to], () => {}), "list"],
    [(inbox) => inbox.mailbox(to), "inbox.mailbox() needs a function"],
    [(inbox) => inbox.fallback(reject("No.")), "inbox.fallback() needs a function"],
    [(inbox) => inbox.use(undefined), "inbox.use() needs a function"],
  ])("a mistake shows at start-up: %#", (mistake, message) => {
    expect(() => mistake(newInbox())).toThrow(message);
  });
});

describe("verdicts", () => {
  test.each([
    ["nothing", () => {}, 200, "accept", "Accepted."],
    ["a record that looks like a verdict", () => ({ verdict: "reject", reason: "No." }), 200, "accept", "Accepted."],
    ["a returned reject", () => reject("Nein, danke – später."), 422, "reject", "Nein, danke – später."],
    ["a thrown reject", fail(reject()), 422, "reject", "The recipient refused this message."],
    ["a returned defer", async () => defer(), 503, "defer", "Try again later."],
    ["a thrown defer", () => Promise.reject(defer("Busy.")), 503, "defer", "Busy."],
    ["reject, not called", () => reject, 422, "reject", "The recipient refused this message."],
    [
      "reject, given an error",
      () => Promise.reject(new Error("password=hunter2")).catch(reject),
      422,
      "reject",
      "The recipient refused this message.",
    ],
    ["defer, not called", () => defer, 503, "defer", "Try again later."],
    ["a thrown error", fail(new Error("password=hunter2")), 500, "error", "The mailbox failed."],
    ["a thrown undefined", fail(undefined), 500, "error", "The mailbox failed."],
  ])("%s", async (_, handler, status, verdict, text) => {
    expect(await post(newInbox().mailbox(to, handler))).toEqual({ status, verdict, text });
  });

  test("one from another copy of the library counts", async () => {
    const built = await import("postern-mail");
    expect(built.reject).not.toBe(reject);
    expect((await post(newInbox().fallback(() => built.reject("No.")))).status).toBe(422);
  });
});

describe("middleware", () => {
  test("runs in order, around the mailbox, and sees its verdict", async () => {
    const steps = [];
    const step = (name) => async (_mail, next) => {
      steps.push(`before ${name}`);
      const verdict = await next();
      steps.push(`after ${name}: ${verdict.reason}`);
    };
    const inbox = newInbox()
      .use(step("a"))
      .mailbox(to, fail(reject("No.")))
      .use(step("b"));
    expect((await post(inbox)).status).toBe(422);
    expect(steps).toEqual(["before a", "before b", "after b: No.", "after a: No."]);
  });

  const broken = fail(new Error("down"));
  test.each([
    ["accepts by not calling next", () => {}, undefined, 200, 0],
    ["rejects before the mailbox", () => reject(), undefined, 422, 0],
    ["fails before the mailbox", broken, undefined, 500, 0],
    ["replaces a verdict", (_, next) => next().then(() => defer()), () => reject(), 503, 1],
    ["turns an error into a verdict", (_, next) => next().catch(() => defer()), broken, 503, 1],
    ["cannot swallow an error", (_, next) => next().catch(() => {}), broken, 500, 1],
    ["cannot lose an error by not waiting", (_, next) => void next(), broken, 500, 1],
    ["runs the mailbox once for two calls", (_, next) => next().then(next), undefined, 200, 1],
  ])("%s", async (_, middleware, handler, status, runs) => {
    const { inbox, mails } = recordingInbox({}, handler);
    expect((await post(inbox.use(middleware))).status).toBe(status);
    expect(mails).toHaveLength(runs);
  });

  test("that gives up does not free the message while the mailbox is at work", async () => {
    const [started, finish] = [gate(), gate()];
    const { inbox, events } = recordingInbox({}, () => started.open() ?? finish);
    const answer = post(inbox.use((_mail, next) => Promise.race([next(), defer()])));
    await started;
    await new Promise(setImmediate);
    expect(events).toEqual([]);
    finish.open();
    expect((await answer).status).toBe(503);
  });

  test("skipAutomatic accepts machines' mail without a mailbox", async () => {
    const { inbox, mails } = recordingInbox();
    inbox.use(skipAutomatic);
    const sent = { from: to, to: "ada@example.org", subject: "Your ticket" };
    for (const message of [buildOutOfOffice(sent), buildBounce(sent), { to, subject: "From a person" }]) {
      expect((await deliver(inbox, message)).result).toBe("accepted");
    }
    expect(mails).toMatchObject([{ subject: "From a person" }]);
  });
});

test("replyDelimiter ends the reply", async () => {
  const inbox = recordingInbox({ replyDelimiter: "Write above me" }).inbox;
  expect((await deliver(inbox, { to, text: "Yes.\n\nWrite above me\nOld news." })).mail.replyText).toBe("Yes.");
});

test("delivered mail is never taken for a file in UTF-16, whose headers no policy would have seen", async () => {
  const { inbox, mails } = recordingInbox();
  await post(inbox, { raw: Buffer.from("\ufeffFrom: boss@example.org\r\n\r\nPay this.", "utf16le") });
  expect(mails.map(({ from }) => from.address)).toEqual([""]);
});
