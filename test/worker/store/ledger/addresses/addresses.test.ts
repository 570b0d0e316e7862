import { expect, test } from "vitest";
import { createInbox } from "../../../../../app-adapters/index.js";
import { utf8 } from "../../../../../core/lib/bytes.js";
import { writeTestMessage } from "../../../../../core/protocol/test-message.js";
import { at, idsIn, startManaged } from "../../../../support/addresses.js";
import { answer, startApp, through } from "../../../../support/app.js";
import { DAY, HOUR, MINUTE } from "../../../../support/store.js";
import { ENVELOPE, eventually, message, SECRET } from "../../../../support/worker.js";

const BOUNCED = { kind: "bounced", reason: "Unknown address." };

test("mail belongs to the address that its envelope equals or extends, and any other bounces unstored", async () => {
  const store = await startManaged();
  const [acme, other] = [await store.tenant("T+Acme"), await store.tenant("t+acme2")];
  expect(acme).toMatchObject({
    address: at("t+acme"),
    status: "open",
    expiresAt: null,
    send: "none",
    maxSentPerHour: 20,
  });
  const own = [];
  for (const local of ["t+acme", "T+ACME+news", "t+acme+a+b"])
    own.unshift((await store.mail(local, message({ to: other.address, cc: other.address }))).id);
  expect([await idsIn(acme.client), await idsIn(other.client)]).toEqual([own, []]);
  expect(await store.admin.show(own[0])).toMatchObject({ status: "kept", address: acme.address });

  for (const local of ["t", "t+acm", "t+acme.x", "acme"]) expect(await store.mail(local), local).toMatchObject(BOUNCED);
  expect(await store.receive(message(), "t+acme@other.example.com")).toMatchObject(BOUNCED);
  expect(await store.objects()).toHaveLength(3);
  expect(JSON.stringify(await store.sql("SELECT * FROM addresses"))).not.toContain(acme.token.slice(3));
});

test("when the ledger cannot say whose address it is, the mail is deferred and the app is not called", async () => {
  const app = await startApp();
  const store = await startManaged({ url: app.url });
  await store.tenant("acme");
  await store.fault({ steps: ["admit"], how: "fail" });
  expect([(await store.mail("acme")).kind, app.requests, await store.objects()]).toEqual(["deferred", [], []]);
});

test("a policy's refusal is its owner's to see, hides no unknown address, and doctor's test needs none", async () => {
  const store = await startManaged({ keep: true, policy: { drop_auto_replies: true, block_senders: ["spam@*"] } });
  const { client } = await store.tenant("acme");
  const { id } = await store.mail("acme", message({ from: "spam@example.org" }));
  expect(await client.show(id)).toMatchObject({ status: "refused", reason: expect.stringContaining("this sender") });
  expect(await store.mail("nobody", message({ headers: { "Auto-Submitted": "auto-replied" } }))).toMatchObject(BOUNCED);
  const test = utf8(await writeTestMessage(SECRET, { ...ENVELOPE, id: "ab", now: Date.now() }));
  expect((await store.receive(test)).kind).toBe("accepted");
});

test("an address that cannot be made is refused, with the fix", async () => {
  const store = await startManaged({
    keep: true,
    addresses: ["t", "reply", "hello", "plain"].map(at),
    catch_all: ["all.example.com"],
    reply_address: at("reply"),
    send_from: at("hello"),
    target: [{ match: "plain@*", keep: true }],
  });
  await store.tenant("t+acme");
  const refusals = [
    [{ address: at("t+ACME") }, "exists already"],
    [{ address: at("t+acme+x") }, "each other's mail"],
    [{ address: at("t") }, "each other's mail"],
    [{ address: at("plain+x") }, "set managed = true beside the target plain@*'s"],
    [{ address: at("sales+x") }, "add sales@in.example.com to addresses"],
    [{ address: at("reply") }, "reply_address"],
    [{ address: at("Reply+x") }, "reply_address"],
    [{ address: at("hello") }, "send_from"],
    [{ address: at("t+*+*") }, "one *"],
    [{ address: "t+x@*.example.com" }, "one *"],
    [{ address: at(`t+${"x".repeat(63)}`) }, "one literal address"],
    [{}, '"address" is missing'],
    [{ address: at("t+x"), expiresIn: 5 }, '"expiresIn" is not a setting'],
    [{ address: at("t+x"), expiresInSeconds: 0 }, "above 0"],
    [{ address: at("t+x"), expiresInSeconds: Number.NaN }, "must be a number"],
    [{ address: at("t+x"), send: "all" }, "none, approve, reply, any"],
    [{ address: at("t+x"), allow: ["example.com"] }, "*@example.com"],
  ];
  for (const [request, words] of refusals)
    await expect(store.admin.addresses.create(request), words).rejects.toThrow(words);

  const made = await Promise.all(
    [at("t+*"), at("t+*"), "Ada <Ada@sub.ALL.example.com>", at("hello+x")].map((address) =>
      store.admin.addresses.create({ address }),
    ),
  );
  expect(made.map(({ address }) => address.replace(/[a-z]{17}/, "*"))).toEqual([
    at("t+*"),
    at("t+*"),
    "ada@sub.all.example.com",
    at("hello+x"),
  ]);
  const first = await store.admin.addresses.list({ limit: 2 });
  expect([
    first.addresses.length,
    (await store.admin.addresses.list({ cursor: first.cursor })).addresses.length,
  ]).toEqual([2, 3]);
  expect(JSON.stringify(first)).not.toContain("token");

  const { id, kind } = await store.mail("reply+token");
  expect([kind, (await store.admin.show(id)).address]).toEqual(["accepted", undefined]);
});

test("an address ends when it expires or is closed, its accepted mail still goes, and it is forgotten in time", async () => {
  const app = await startApp(answer(500, "", { "Retry-After": "7200" }));
  const store = await startManaged({ url: app.url, on_failure: "spool" });
  const { addresses } = store.admin;
  const tenants = [await store.tenant("expires", { expiresInSeconds: 60 }), await store.tenant("closes")];
  const ids = [(await store.mail("expires")).id, (await store.mail("closes")).id];
  const extended = await store.tenant("stays", { expiresInSeconds: 60 });
  expect(await addresses.update(extended.address, { expiresInSeconds: null, send: "reply" })).toMatchObject({
    expiresAt: null,
    send: "reply",
  });
  expect(await addresses.close(at("Closes"))).toMatchObject({ status: "closed" });
  await store.advance(2 * MINUTE);

  for (const { address, client } of tenants) {
    expect(await store.receive(message(), address)).toMatchObject(BOUNCED);
    await expect(client.list()).rejects.toMatchObject({ code: "authentication", status: 401 });
    await expect(addresses.rotateToken(address)).rejects.toMatchObject({ status: 409 });
  }
  const statuses = async (query) => (await addresses.list(query)).addresses.map(({ status }) => status);
  expect([await statuses({}), await statuses({ all: true })]).toEqual([["open"], ["open", "closed", "expired"]]);
  app.respond = answer(200);
  await store.advance(3 * HOUR);
  for (const id of ids) await store.reaches(id, "delivered");

  await store.advance(8 * DAY);
  await store.advance(23 * DAY);
  expect(await statuses({ all: true })).toEqual(["open"]);
  await store.loseAlarm(0);
  await store.advance(0);
  expect(await store.alarmIn()).toBe(Number.POSITIVE_INFINITY);
});

test.each([false, true])(
  "a message that is sent again reaches an address's new owner, who sees no more (erase: %s)",
  async (erase) => {
    const handled = [];
    const app = await startApp(
      through(createInbox({ secret: SECRET }).fallback(({ id }) => void handled.push(id)).fetch),
    );
    const [store, raw] = [await startManaged({ url: app.url }), message()];
    await store.tenant("acme");
    const [{ id }, earlier] = [await store.mail("acme", raw), await store.mail("acme")];
    await store.admin.addresses.close(at("acme"), { erase });

    const { client } = await store.tenant("acme");
    expect(await idsIn(client)).toEqual([]);
    await expect(client.show(id)).rejects.toMatchObject({ status: 404 });
    for (const _ of [1, 2]) expect(await store.mail("acme", raw)).toEqual({ kind: "accepted", id });
    expect(handled).toEqual([id, earlier.id, id]);
    expect([await idsIn(client), await idsIn(store.admin, { address: at("acme") })]).toEqual([[id], [id]]);
    expect(await idsIn(store.admin, { recipient: at("acme") })).toHaveLength(erase ? 1 : 3);
  },
);

test("closing with erase deletes that address's mail and no other, and says so only when the bytes are gone", async () => {
  const store = await startManaged();
  await Promise.all([store.tenant("t+acme"), store.tenant("t+acme2")]);
  await Promise.all(["t+acme", "t+acme+x"].map((local) => store.mail(local)));
  const spared = await store.mail("t+acme2", message({ cc: at("t+acme") }));
  await store.fault({ steps: ["delete"], how: "fail" });
  const closing = store.admin.addresses.close(at("t+acme"), { erase: true });
  await eventually(() => expect(store.lines).toContain("fault at delete"));
  await store.advance(5000);
  expect((await store.admin.addresses.show(at("t+acme"))).status).toBe("erasing");
  await store.fault();
  await store.advance(2 * MINUTE);
  await eventually(async () => expect(await store.objects()).toHaveLength(1));
  await store.advance(2 * MINUTE);
  expect([(await closing).status, await idsIn(store.admin)]).toEqual(["erased", [spared.id]]);
});

test("each managed address counts a sender apart", async () => {
  const store = await startManaged({ keep: true, policy: { max_per_sender_per_hour: 2 } });
  await Promise.all([store.tenant("t+a"), store.tenant("t+b")]);
  const kinds = [];
  for (const local of ["t+a", "t+a+x", "t+a+y", "t+b", "t+c"]) kinds.push((await store.mail(local)).kind);
  expect(kinds).toEqual(["accepted", "accepted", "deferred", "accepted", "bounced"]);
});

test("a flood for unknown addresses does not use up the records of a tenant's own bounces", async () => {
  const store = await startManaged({ keep: true, policy: { block_senders: ["spam@*"] } });
  const { client } = await store.tenant("acme");
  await store.advance(HOUR - (Date.now() % HOUR));
  await store.mail("nobody");
  await store.sql("UPDATE tally SET count = 200");
  const [unknown, own] = [await store.mail("nobody"), await store.mail("acme", message({ from: "spam@example.org" }))];
  expect([unknown.id, await idsIn(client, { status: "refused" })]).toEqual(["", [own.id]]);
});
