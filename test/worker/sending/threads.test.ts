import fc from "fast-check";
import { expect, test } from "vitest";
import { at, startManaged } from "../../support/addresses.js";
import { LETTER, startSending } from "../../support/sending.js";
import { DAY } from "../../support/store.js";
import { message } from "../../support/worker.js";

const idsOf = ({ messages }) => messages.map(({ id }) => id);

test("received and sent mail form one thread, and a reply is from the address that was written to", async () => {
  const { admin, outside, hears, sender, ...store } = await startSending();
  const question = await hears("support+eu", {
    messageId: "q@example.org",
    references: ["r@example.org"],
    subject: "RE: Help",
    replyTo: "desk@example.org",
    cc: ["grace@example.org", at("support")],
  });
  const unrelated = await hears("support", { subject: "RE: Help" });
  await store.cost();
  const answer = await admin.reply(question.id.slice(0, 8), {
    text: "Try this.",
    all: true,
    attachments: [{ filename: "a.txt", content: "A" }],
  });
  expect((await store.cost()).get).toBe(1);
  expect(outside.gone).toMatchObject([{ from: at("support+eu"), to: ["desk@example.org", "grace@example.org"] }]);
  expect(await outside.last()).toMatchObject({
    subject: "Re: Help",
    inReplyTo: "q@example.org",
    references: ["r@example.org", "q@example.org"],
    attachments: [{ filename: "a.txt" }],
  });
  const thanks = await hears("support", { inReplyTo: answer.messageId });
  const followUp = await admin.reply(answer.id, { text: "Any luck?" });
  expect([outside.gone.at(-1).to, (await outside.last()).inReplyTo]).toEqual([["desk@example.org"], answer.messageId]);
  const news = await sender.send(LETTER);

  const all = [question.id, answer.id, thanks.id, followUp.id];
  for (const id of all)
    expect(await admin.thread(id)).toMatchObject({
      id: question.id,
      messages: all.map((id) => ({ id, threadId: question.id })),
    });
  const summaries = async (query) =>
    (await admin.threads(query)).threads.map(({ id, messageCount }) => [id, messageCount]);
  expect(await summaries()).toEqual([
    [news.id, 1],
    [question.id, 4],
    [unrelated.id, 1],
  ]);
  const { cursor } = await admin.threads({ limit: 2 });
  expect([await summaries({ cursor }), await summaries({ person: "grace@example.org" })]).toEqual([
    [[unrelated.id, 1]],
    [[question.id, 4]],
  ]);
  await admin.markDone([question.id, unrelated.id]);
  expect([await summaries({ done: false }), await summaries({ done: true })]).toEqual([
    [[question.id, 4]],
    [
      [news.id, 1],
      [unrelated.id, 1],
    ],
  ]);
  await expect(admin.reply(question.id, { text: "x", to: "other@example.org" })).rejects.toThrow("takes only");
  await expect(admin.reply("f".repeat(32), { text: "x" })).rejects.toMatchObject({ status: 404, maybeSent: false });
});

test("a reply's key outlasts the message that it answered", async () => {
  const { admin, hears, outside } = await startSending();
  const { id } = await hears("support");
  const reply = () => admin.reply(id, { text: "Once." }, { idempotencyKey: "k" });
  const first = await reply();
  await admin.deleteAll([id, first.id]);
  expect([await reply(), outside.gone.length]).toMatchObject([
    { id: first.id, status: "sent", messageId: first.messageId },
    1,
  ]);
});

test("an address's mail joins only its own threads, and sent mail is its own only by its token or by a reply", async () => {
  const { admin, hears, sender, tenant } = await startSending();
  const [acme, other] = [await tenant("acme", { send: "any" }), await tenant("other", { send: "any" })];
  const first = await hears("acme", { messageId: "q@example.org" });
  const forged = await hears("other", { messageId: "q@example.org", inReplyTo: "q@example.org" });
  await hears("support", { inReplyTo: "q@example.org" });
  await sender.send({ ...LETTER, from: acme.address, inReplyTo: "q@example.org" });
  const [byAdmin, byToken] = [
    await admin.reply(first.id, { text: "A" }),
    await acme.client.send({ ...LETTER, from: undefined, inReplyTo: "q@example.org" }),
  ];

  expect(idsOf(await acme.client.thread(first.id))).toEqual([first.id, byAdmin.id, byToken.id]);
  expect(idsOf(await acme.client.list({ sent: true }))).toEqual([byToken.id, byAdmin.id]);
  expect((await other.client.threads()).threads).toMatchObject([{ id: forged.id, messageCount: 1 }]);
  for (const asking of [other.client.thread(first.id), other.client.reply(first.id, { text: "x" })])
    await expect(asking).rejects.toMatchObject({ status: 404 });
  await admin.addresses.close(acme.address, { erase: true });
  expect((await admin.list({ sent: true })).messages).toHaveLength(1);
});

test("a reply finds the rest after what it answers has expired, and a thread's ids go with its last message", async () => {
  const store = await startManaged({ keep: true, managed: false });
  const write = (draft) => store.receive(message(draft));
  const first = await write({ messageId: "a@example.org" });
  await write({ messageId: "b@example.org", inReplyTo: "a@example.org" });
  await store.advance(5 * DAY);
  const sibling = await write({ inReplyTo: "a@example.org" });
  await store.advance(3 * DAY);
  const late = await write({ inReplyTo: "b@example.org" });
  expect(await store.admin.thread(first.id)).toMatchObject({
    id: first.id,
    messages: [{ id: sibling.id }, { id: late.id }],
  });
  await store.advance(8 * DAY);
  expect(await store.sql("SELECT * FROM thread_ids")).toEqual([]);
});

test("messages that are linked by ids end in one thread, in whatever order they come", async () => {
  const store = await startManaged({ keep: true, managed: false });
  const COUNT = 7;
  const parents = fc.tuple(...Array.from({ length: COUNT }, (_, index) => fc.integer({ min: -1, max: index - 1 })));
  const order = fc.shuffledSubarray([...Array(COUNT).keys()], { minLength: COUNT });
  let run = 0;
  const property = fc.asyncProperty(parents, order, async (parentOf, arrivals) => {
    const idOf = (index) => `${index}@run${run}.example.org`;
    const rootOf = (index) => (parentOf[index] < 0 ? index : rootOf(parentOf[index]));
    const ids = [];
    for (const index of arrivals) {
      ids[index] = (
        await store.receive(
          message({ messageId: idOf(index), inReplyTo: parentOf[index] < 0 ? undefined : idOf(parentOf[index]) }),
        )
      ).id;
    }
    run++;
    for (const [index, id] of ids.entries()) {
      expect(idsOf(await store.admin.thread(id))).toEqual(
        arrivals.filter((other) => rootOf(other) === rootOf(index)).map((other) => ids[other]),
      );
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 12, endOnFailure: true });
});
