import fc from "fast-check";
import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { app as api } from "../../../worker/admin/app.js";
import { at, idsIn, startManaged } from "../../support/addresses.js";
import { answer, reset, startApp, verdict } from "../../support/app.js";
import { bearer, openSocket, PULL_TOKEN, startListener } from "../../support/pull.js";
import { SEND_TOKEN, startSending } from "../../support/sending.js";
import { HOUR, MINUTE } from "../../support/store.js";
import { ADMIN_TOKEN, eventually, message, SECRET } from "../../support/worker.js";

const [ADMIN, READERS, PULLERS] = [["admin"], ["admin", "address"], ["pull", "address"]];

/** Written out apart from the Worker's own table, so that opening a route takes a change to both. */
const EXPECTED = {
  "GET /admin/messages": READERS,
  "GET /admin/matches": READERS,
  "GET /admin/messages/:id": READERS,
  "GET /admin/messages/:id/raw": READERS,
  "GET /admin/threads": READERS,
  "GET /admin/threads/:id": READERS,
  "POST /admin/done": READERS,
  "DELETE /admin/messages/:id": ADMIN,
  "POST /admin/delete": ADMIN,
  "POST /admin/retry": ADMIN,
  "POST /admin/replay": ADMIN,
  "GET /admin/counts": ADMIN,
  "GET /admin/metrics": ADMIN,
  "GET /admin/address": ["address"],
  "GET /admin/addresses": ADMIN,
  "POST /admin/addresses": ADMIN,
  "GET /admin/addresses/:address": ADMIN,
  "PATCH /admin/addresses/:address": ADMIN,
  "POST /admin/addresses/:address/token": ADMIN,
  "POST /admin/addresses/:address/close": ADMIN,
  "POST /client/v4/accounts/:account/email/sending/send": ["admin", "address", "send"],
  "POST /client/v4/accounts/:account/email/sending/send_raw": ["admin", "send"],
  "POST /admin/messages/:id/reply": READERS,
  "POST /admin/messages/:id/approve": ADMIN,
  "GET /pull/socket": PULLERS,
  "POST /pull/lease": PULLERS,
  "GET /pull/messages/:id/:lease": PULLERS,
  "POST /pull/extend": PULLERS,
  "POST /pull/verdict": PULLERS,
  "POST /wake": [],
  "GET /links/mail/:name/:attachment?": [],
};

test("every route, with every kind of token and with none", async () => {
  const store = await startSending({ keep: undefined, pull: true });
  const [open, closed, rotated] = await Promise.all(
    ["open", "closed", "rotated"].map((local) => store.tenant(local, { send: "any" })),
  );
  const expired = await store.tenant("expired", { expiresInSeconds: 0.001 });
  await Promise.all([store.admin.addresses.close(closed.address), store.admin.addresses.rotateToken(rotated.address)]);
  const dead = { closed: closed.token, rotated: rotated.token, expired: expired.token, longer: `${open.token}0` };
  const tokens = {
    admin: ADMIN_TOKEN,
    pull: PULL_TOKEN,
    address: open.token,
    send: SEND_TOKEN,
    ingress: SECRET,
    none: "",
    ...dead,
  };
  await store.mail("open");
  const [key] = await store.objects();

  const opened = {};
  for (const { method, path } of api.routes.filter((route) => route.method !== "ALL")) {
    const url = store.url + path.replace("mail/:name/:attachment?", key).replace(/:\w+/g, "0123456789abcdef");
    const isLetIn = async ([, token]) => {
      const { status } = await fetch(url, { method, headers: token ? bearer(token) : {} });
      return path.startsWith("/links") ? status !== 404 : status !== 401 && status !== 403;
    };
    const results = await Promise.all(Object.entries(tokens).map(isLetIn));
    opened[`${method} ${path}`] = Object.keys(tokens).filter((_, index) => results[index]);
  }
  expect(opened).toEqual(EXPECTED);
});

test("a token reads, waits for and marks its own mail, by the list's filters", async () => {
  const store = await startManaged();
  const { client, address } = await store.tenant("t+acme");
  await store.tenant("t+acme2");
  expect(await client.address()).toMatchObject({ address, status: "open" });
  const waiting = client.waitFor({ from: "grace@example.org" });
  const [ada, theirs] = [
    await store.mail("t+acme"),
    await store.mail("t+acme2", message({ from: "grace@example.org" })),
  ];
  const grace = await store.mail("t+acme+x", message({ from: "grace@example.org", text: "Ours." }));
  expect(await waiting).toMatchObject({ id: grace.id });
  expect(await client.read(grace.id.slice(0, 8))).toMatchObject({ id: grace.id, envelope: { to: at("t+acme+x") } });

  expect(await client.markDone([ada.id, theirs.id])).toMatchObject({ marked: 1, skipped: [{ id: theirs.id }] });
  expect([await idsIn(client, { done: false }), await idsIn(store.admin, { done: true })]).toEqual([
    [grace.id],
    [ada.id],
  ]);
  await client.markDone([ada.id], false);
  expect(await client.count({ done: false })).toEqual({ count: 2, cursor: null });

  expect(await idsIn(store.admin, { recipient: " <T+ACME@in.example.com>" })).toEqual([ada.id]);
  expect(await idsIn(store.admin, { address })).toEqual([grace.id, ada.id]);
  for (const name of ["recipient", "address"]) {
    await expect(store.admin.list({ [name]: "" })).rejects.toThrow("whole address");
    expect((await fetch(`${store.url}/admin/messages?${name}=`, { headers: bearer(ADMIN_TOKEN) })).status).toBe(400);
  }
  for (const done of ["", null]) await expect(client.list({ done })).rejects.toThrow("true or false");
  await expect(client.waitFor({ form: "grace" })).rejects.toThrow('"form" is not a filter');
});

test("a token sees why its mail bounced or waits, but no error of the app's, and no filter finds one", async () => {
  const app = await startApp();
  const target = [{ match: "acme+unset@*", url: app.url, managed: true, secret_env: "HUSH_KEY" }];
  const store = await startManaged({
    url: app.url,
    on_failure: "spool",
    retry_hours: 1,
    copy_to: ["hush@example.net"],
    target,
  });
  const { client } = await store.tenant("acme");
  for (const respond of [
    verdict(422, "reject", "No such ticket."),
    answer(500, "Hush: a stack trace"),
    verdict(503, "defer", "hush"),
    reset,
  ]) {
    app.respond = respond;
    await store.send(message(), { to: at("acme"), forwardError: "hush" });
  }
  await store.mail("acme+unset");
  async function expectNoSecrets(reasons: string[]) {
    const { messages } = await client.list();
    expect(messages.map(({ reason }) => reason)).toEqual(reasons);
    const details = await Promise.all(messages.map(({ id }) => client.show(id)));
    expect(JSON.stringify([messages, details])).not.toMatch(/hush|network/i);
    for (const filter of [{ search: "hush" }, { words: "hush" }, { words: "network" }]) {
      expect(await idsIn(store.admin, filter)).not.toEqual([]);
      expect([await idsIn(client, filter), (await client.count(filter)).count]).toEqual([[], 0]);
    }
  }
  const [unset, silent] = ["It could not be passed on to the app.", "The app gave no answer."];
  await expectNoSecrets([
    unset,
    silent,
    "The app answered 503 and asked for it later.",
    "The app answered 500.",
    "No such ticket.",
  ]);
  expect(await idsIn(client, { search: "no such ticket" })).toHaveLength(1);
  await store.advance(2 * HOUR);
  await eventually(async () => expect((await store.admin.counts()).statuses.parked).toBe(4));
  expect((await client.list()).messages[0].reason).toBe(`Retries ran out. ${unset}`);
});

test("a token pulls only its own mail, whatever its target's health, and has no effect on that", async () => {
  const store = await startManaged({ pull: true, target: [{ match: "kept@*", keep: true, managed: true }] });
  const [acme, other, kept] = await Promise.all(["acme", "other", "kept"].map((local) => store.tenant(local)));
  const theirs = await store.mail("other");
  for (let sent = 0; sent < 6; sent++) await store.mail("acme+x");
  const notices = await store.lease(32, acme.token);
  expect(notices.map(({ envelope }) => envelope.to)).toEqual(Array(6).fill(at("acme+x")));
  expect([
    (await store.bytes(notices[0], other.token)).status,
    (await store.call("verdict", { ...notices[0], verdict: "accept" }, other.token)).status,
  ]).toEqual([410, 410]);
  for (const notice of notices) await store.call("verdict", { ...notice, verdict: "error" }, acme.token);
  expect(await store.sql("SELECT streak, failed, failed_at FROM targets")).toEqual([
    { streak: 0, failed: 0, failed_at: null },
  ]);

  await store.sql("UPDATE targets SET streak = 9, next_at = ?", Date.now() + HOUR);
  await store.advance(MINUTE);
  const handled = [];
  await startListener(
    createInbox().fallback(({ id }) => void handled.push(id)),
    store.url,
    { token: acme.token },
  );
  await eventually(() => expect(handled).toHaveLength(6));
  expect([
    (await store.mail("other")).kind,
    (await store.reaches((await store.mail("acme")).id, "delivered")).attemptCount,
  ]).toEqual(["accepted", 1]);
  expect(await store.sql("SELECT streak FROM targets")).toEqual([{ streak: 9 }]);
  await store.reaches(theirs.id, "pending", 0);
  await expect(startListener(createInbox(), store.url, { token: kept.token })).rejects.toThrow("pull = true");
});

test.each([
  ["rotating", (store, address) => store.admin.addresses.rotateToken(address)],
  ["closing", (store, address) => store.admin.addresses.close(address)],
  ["expiry", (store) => store.advance(11_000)],
])("%s ends an open listener at once, and its mail goes to the target's own", async (_, end) => {
  const store = await startManaged({ pull: true });
  const { address, token } = await store.tenant("acme", { expiresInSeconds: 10 });
  const { id } = await store.mail("acme");
  const { socket, notice } = await openSocket(store.url, 1, token);
  await notice();
  await end(store, address);
  await eventually(() => expect(socket.readyState).not.toBe(socket.OPEN), 3000);
  await expect(startListener(createInbox(), store.url, { token })).rejects.toThrow("refused the address's token");
  await store.advance(MINUTE);
  expect(await store.lease()).toMatchObject([{ id }]);
});

const tenant = fc.nat(2);
const operation = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constant("mail"),
      tenant,
      tag: fc.constantFrom("", "+x"),
      text: fc.nat(3),
      copies: fc.constantFrom(1, 3),
    }),
  },
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constantFrom("look", "pull"),
      tenant,
      pick: fc.nat(),
      limit: fc.constantFrom(1, 2, 50),
    }),
  },
  { weight: 1, arbitrary: fc.record({ kind: fc.constantFrom("rotate", "remake", "erase"), tenant }) },
);

test("whatever several tenants do, none is shown anything of another's", async () => {
  const store = await startManaged({ pull: true });
  const failure = (asking) =>
    asking.then(
      () => "no error",
      ({ message, status }) => [message, status],
    );
  let run = 0;
  const property = fc.asyncProperty(fc.array(operation, { minLength: 25, maxLength: 25 }), async (operations) => {
    // Each name starts as the one before it does, and every message names them all in its headers.
    const locals = ["", "1", "11"].map((end) => `t+${run}r${end}`);
    run++;
    const made = async (local) => ({ ...(await store.tenant(local)), own: new Set() });
    const tenants = await Promise.all(locals.map(made));
    const everyId = [];
    for (const { kind, tenant: index, tag, text, copies, pick, limit } of operations) {
      const me = tenants[index];
      if (kind === "mail") {
        const raws = Array.from({ length: copies }, (_, copy) =>
          message({
            to: locals.map(at),
            messageId: `${text}.${copy}@example.org`,
            inReplyTo: `${text}.0@example.org`,
            date: new Date(0),
          }),
        );
        const [ours] = await Promise.all(
          [index, (index + 1) % 3].map(async (which) => {
            const results = await Promise.all(raws.map((raw) => store.mail(locals[which] + tag, raw)));
            for (const { id } of results) tenants[which].own.add(id);
            return results;
          }),
        );
        everyId.push(...ours.map(({ id }) => id));
      } else if (kind === "look") {
        const [listed, cursors] = [[], []];
        for (let cursor; cursor !== null; cursors.push(cursor)) {
          const page = await me.client.list({ limit, cursor, person: at(locals[pick % 3]) });
          listed.push(...page.messages.map(({ id }) => id));
          cursor = page.cursor;
        }
        expect(listed.sort()).toEqual([...me.own].sort());
        for (const cursor of cursors) expect(Number(cursor) % 1000).toBeLessThan(3);
        const { threads } = await me.client.threads({ limit: 500 });
        expect(threads.reduce((sum, { messageCount }) => sum + messageCount, 0)).toBe(me.own.size);
        expect((await me.client.count()).count).toBe(me.own.size);
        expect(await idsIn(me.client, { address: at(locals[(index + 1) % 3]) })).toEqual([]);
        const foreign = everyId.filter((id) => !me.own.has(id));
        const id = foreign[pick % foreign.length]?.slice(0, pick % 2 ? 8 : 32) ?? "e".repeat(32);
        for (const ask of [
          (it) => me.client.show(it),
          (it) => me.client.raw(it),
          (it) => me.client.thread(it),
          (it) => me.client.delete(it),
        ]) {
          expect(await failure(ask(id))).toEqual(await failure(ask("f".repeat(id.length))));
        }
        expect(await me.client.markDone([id])).toEqual({
          marked: 0,
          skipped: [{ id, reason: "There is no such message." }],
        });
      } else if (kind === "pull") {
        for (const notice of await store.lease(Math.min(limit, 32), me.token)) {
          expect(me.own).toContain(notice.id);
          await store.call("verdict", { ...notice, verdict: ["accept", "reject", "error"][pick % 3] }, me.token);
        }
      } else {
        if (kind === "rotate") {
          const { token } = await store.admin.addresses.rotateToken(me.address);
          tenants[index] = { ...me, token, client: store.clientWith(token) };
        } else {
          await store.admin.addresses.close(me.address, { erase: kind === "erase" });
          tenants[index] = await made(locals[index]);
        }
        await expect(me.client.list()).rejects.toMatchObject({ status: 401 });
      }
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 4, endOnFailure: true });
});
