import fc from "fast-check";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { deliverEvent } from "../../../app-adapters/testing/index.js";
import { sign } from "../../../core/protocol/wire.js";
import { cloudflareEvent } from "../../../deployer/local/event-queue.js";
import { withEvent } from "../../../worker/store/ledger/sent/recipients.js";
import { answer, startApp, through } from "../../support/app.js";
import { LETTER, startSending } from "../../support/sending.js";
import { DAY } from "../../support/store.js";
import { eventually, SECRET } from "../../support/worker.js";

const recipient = LETTER.to;

test("the last of a recipient's events stands, in whatever order and however often they come", () => {
  const story = fc.tuple(
    fc.nat(2),
    fc.constantFrom([], ["delivered"], ["bounced"], ["failed"], ["delivered", "bounced"], ["delivered", "complained"]),
  );
  const property = fc.property(story, fc.infiniteStream(fc.nat()), ([deferrals, ending], random) => {
    const events = [...Array(deferrals).fill("deferred"), ...ending].map((status, at) => ({
      address: "A@example.org",
      status,
      reason: `${at}`,
      at: new Date(at).toISOString(),
    }));
    const shuffled = [...events, ...events]
      .map((event) => [random.next().value, event])
      .sort(([one], [other]) => one - other);
    const queued = { address: "a@example.org", status: "queued", reason: null };
    expect(shuffled.map(([, event]) => event).reduce(withEvent, [queued])).toEqual([
      { ...queued, ...events.at(-1), address: queued.address },
    ]);
  });
  fc.assert(property, { seed: 1 });
});

test("an event sets its recipient's status, even before the record, and one for other mail expires", async () => {
  const { sender, admin, outside, tell, ...store } = await startSending({ delivery_events: true });
  outside.answer = async (response) => {
    await tell({
      messageId: (await outside.last()).messageId,
      recipient: "ADA@example.org",
      status: "bounced",
      reason: "550 No\r\n one.",
    });
    response.end();
  };
  const { id, messageId } = await sender.send({ ...LETTER, cc: "grace@example.org" });
  const told = await tell(
    { messageId, recipient: "grace@example.org", status: "delivered" },
    { messageId, recipient, status: "deferred", reason: "451 Later." },
    { messageId: "theirs@example.com", recipient, status: "bounced" },
  );
  expect([told, await store.queue([{ body: { type: "something.else" } }])]).toEqual([[null, null, null], [null]]);
  expect((await admin.show(id)).recipients).toMatchObject([
    { status: "bounced", reason: expect.stringMatching(/^550 No +one/) },
    { status: "delivered" },
  ]);
  await eventually(() => expect(store.lines.filter((line) => line.startsWith('{"event":"delivery"'))).toHaveLength(4));

  await store.fault({ steps: ["hear"], how: "fail" });
  expect(await tell({ messageId, recipient, status: "complained" })).toEqual([5]);
  await store.fault();
  await store.advance(2 * DAY);
  expect(await store.sql("SELECT key FROM memos")).toEqual([]);
});

test("each event is posted, signed as an alert is, and asked for again until it is taken", async () => {
  const hook = await startApp(answer(500));
  const { sender, queue, outside } = await startSending({ events_url: hook.url });
  const eventFor = (messageId) =>
    cloudflareEvent("hello@example.com", { messageId, recipient, status: "bounced", reason: "550 No." });
  let body: object;
  outside.answer = async (response) => {
    body = eventFor((await outside.last()).messageId);
    // It is put back until it can be given its record's id.
    response.end(JSON.stringify(await queue([{ body }])));
  };
  const { id, messageId } = await sender.send(LETTER);
  expect([hook.requests, await queue([{ body, attempts: 2 }]), await queue([{ body, attempts: 90 }])].slice(1)).toEqual(
    [[10], [3600]],
  );
  hook.respond = answer(204);
  expect([await queue([{ body: JSON.stringify(body) }]), hook.requests.length]).toEqual([[null], 3]);
  expect(new Set(hook.requests.map(({ headers }) => headers["webhook-id"])).size).toBe(1);
  const notice = new Webhook(btoa(SECRET)).verify(String(hook.requests[0].body), hook.requests[0].headers);
  expect(notice).toMatchObject({
    type: "delivery.bounced",
    data: { id, messageId, recipient, status: "bounced", reason: "550 No." },
  });
});

test("an inbox gets each event once at its own URL, through the gateway that its mail passes", async () => {
  const seen = [];
  const app = await startApp(
    through(createInbox({ secret: "its-own" }).onDeliveryEvent((event) => seen.push(event)).fetch),
  );
  const config = {
    keep: undefined,
    url: app.url,
    events_url: app.url,
    secret_env: "OWN",
    headers_env: { "X-Key": "KEY" },
  };
  const { sender, queue } = await startSending(config, {
    bindings: { SECRET_OWN: "its-own", SECRET_KEY: "the-gateway-key" },
  });
  const { id, messageId } = await sender.send(LETTER);
  const body = cloudflareEvent("hello@example.com", { messageId, recipient, status: "delivered" });
  expect([await queue([{ body }]), await queue([{ body }])]).toEqual([[null], [null]]);
  expect(seen).toEqual([{ id, messageId, recipient, status: "delivered", reason: null, at: expect.any(String) }]);
  expect(app.requests[0].headers).toMatchObject({
    "x-key": "the-gateway-key",
    "content-type": "application/vnd.postern.notice+json",
  });
});

test("an inbox takes only genuine events, and asks again for one that it could not handle", async () => {
  const event = { recipient, status: "bounced" };
  const inbox = createInbox({ secret: SECRET, onError() {} });
  expect(await deliverEvent(inbox, event)).toMatchObject({
    result: "deferred",
    detail: expect.stringContaining("onDeliveryEvent"),
  });
  const seen = [];
  inbox.onDeliveryEvent(({ status }) =>
    status === "failed" ? Promise.reject(new Error("No database.")) : seen.push(status),
  );
  expect([
    (await deliverEvent(inbox, event)).result,
    (await deliverEvent(inbox, { recipient, status: "failed" })).status,
  ]).toEqual(["accepted", 500]);

  const body = JSON.stringify({ type: "delivery.bounced", data: event });
  const statusOf = async (
    id,
    secret,
    time = new Date(),
    signature = new Webhook(btoa(secret)).sign(id, time, body),
  ) => {
    const headers = {
      "webhook-id": id,
      "webhook-timestamp": String(Math.floor(time / 1000)),
      "webhook-signature": signature,
    };
    return (await inbox.fetch(new Request("http://localhost/", { method: "POST", headers, body }))).status;
  };
  expect([
    await statusOf("event_1", "another"),
    await statusOf("event_2", SECRET, new Date(0)),
    await statusOf("event_3", SECRET),
  ]).toEqual([401, 408, 200]);
  // Whoever sees the signature of a message that they wrote themselves cannot make an event of it.
  const now = new Date();
  const signed = await sign(SECRET, Buffer.from(`${Math.floor(now / 1000)}.${body}`), { now: 5000 });
  expect(
    await statusOf("5", SECRET, now, `v1,${Buffer.from(signed["X-CF-Email-Signature"], "hex").toString("base64")}`),
  ).toBe(401);
  expect(seen).toEqual(["bounced", "bounced"]);
});
