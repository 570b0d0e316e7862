import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { MiB } from "../../../core/lib/bytes.js";
import { pull } from "../../../worker/admin/pull.js";
import { startApp } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { bearer, openSocket, PULL_TOKEN, startListener, startPull } from "../../support/pull.js";
import { DAY, HOUR, MINUTE, SECOND, startStore } from "../../support/store.js";
import { ADMIN_TOKEN, ENVELOPE, eventually, message, SECRET } from "../../support/worker.js";

const sha256 = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");

test("with no listener mail is pending, which is no outage, and plain HTTP drains it", async () => {
  const store = await startPull();
  const raws = Array.from({ length: 7 }, () => message());
  const ids: string[] = [];
  for (const raw of raws) {
    const { kind, id } = await store.receive(raw);
    expect(kind).toBe("accepted");
    ids.push(id);
  }
  await store.advance(HOUR);
  expect(await store.admin.counts()).toMatchObject({ statuses: { pending: 7 }, down: [], listeners: { default: 0 } });
  expect(await store.admin.show(ids[0])).toMatchObject({ attemptCount: 0, reason: "It is waiting for a listener." });
  expect(await store.alarmIn()).toBeGreaterThan(2 * DAY);

  const notices = await store.lease(5);
  expect(notices.map(({ id }) => id)).toEqual(ids.slice(0, 5));
  expect(notices[0]).toMatchObject({ envelope: ENVELOPE, size: raws[0].length, replay: null, leaseSeconds: 40 });
  const response = await store.bytes(notices[0]);
  expect(response.headers.get("X-Postern-SHA256")).toBe(sha256(raws[0]));
  expect(sha256(await response.bytes())).toBe(sha256(raws[0]));

  const [accepted, rejected, deferred, extended, forgotten] = notices;
  const say = async (notice, verdict, more = {}) =>
    (await store.call("verdict", { ...notice, verdict, ...more })).status;
  expect([await say(accepted, "maybe"), await say(accepted, "accept"), await say(accepted, "accept")]).toEqual([
    400, 204, 410,
  ]);
  await say(rejected, "reject", { reason: "Not wanted." });
  await say(deferred, "defer", { reason: "Words from the mail.", retryAfterSeconds: 3000 });
  expect(await store.reaches(rejected.id, "parked")).toMatchObject({ reason: "Not wanted." });

  await store.advance(30 * SECOND);
  expect((await store.call("extend", extended)).status).toBe(204);
  await store.advance(20 * SECOND);
  expect([await say(forgotten, "accept"), (await store.bytes(forgotten)).status]).toEqual([410, 410]);
  expect(await say(extended, "accept")).toBe(204);
  await store.advance(10 * SECOND);
  const rest = await store.lease(32);
  expect([...rest, ...(await store.lease(32))].map(({ id }) => id)).toEqual([ids[5], ids[6], forgotten.id]);
  expect(store.lines.join()).not.toContain("Words from the mail.");

  await store.removeObject((await store.objects()).find((key) => key.includes(ids[5])));
  expect((await store.bytes(rest[0])).status).toBe(410);
  expect((await store.reaches(ids[5], "parked")).reason).toContain("missing from R2");

  await store.admin.replay({ ids: [accepted.id] });
  expect(await store.lease()).toMatchObject([{ id: accepted.id, replay: expect.stringMatching(/^\w{16}$/) }]);
  await store.advance(4 * DAY);
  await store.reaches(deferred.id, "parked");
  expect((await store.call("lease?limit=33")).status).toBe(400);
});

test("listeners share the work within their limits, and a sender waits for a place", async () => {
  const store = await startPull();
  const [one, other] = [await openSocket(store.url, 2), await openSocket(store.url, 1)];
  const sending = Array.from({ length: 4 }, () => store.receive());
  await eventually(async () => expect(await store.objects()).toHaveLength(4));
  await Promise.all([one.notice(1), other.notice(0), sleep(100)]);
  expect([one.notices.length, other.notices.length]).toEqual([2, 1]);

  other.say("verdict", other.notices[0], { verdict: "accept" });
  other.say("verdict", await other.notice(1), { verdict: "reject", reason: "Nö, thanks." });
  // One that dies loses its leases at once, and its senders are not kept waiting.
  one.socket.terminate();
  const outcomes = await Promise.all(sending);
  expect(outcomes.filter(({ kind }) => kind !== "accepted")).toMatchObject([
    { kind: "bounced", reason: "No, thanks." },
  ]);
  expect((await store.reaches(one.notices[0].id, "pending", 1)).attempts[0].answer).toContain("went away");

  await store.advance(7 * SECOND);
  for (const index of [2, 3]) other.say("verdict", await other.notice(index), { verdict: "accept" });
  for (const { id } of one.notices) await store.reaches(id, "delivered", 2);

  // One that falls silent is closed. The runtime times pings by the real clock, so this one connects in the past.
  await store.advance(-MINUTE);
  const [pinging, silent] = [await openSocket(store.url), await openSocket(store.url)];
  pinging.socket.send("ping");
  expect(String((await once(pinging.socket, "message"))[0])).toBe("pong");
  await store.advance(MINUTE);
  await eventually(() => expect(silent.socket.readyState).not.toBe(silent.socket.OPEN));
  expect((await store.admin.counts()).listeners).toEqual({ default: 2 });

  const confused = await openSocket(store.url);
  confused.socket.send("{}");
  expect((await once(confused.socket, "close"))[0]).toBe(1008);
});

test("a listener that leaves with its hands full is no outage", async () => {
  const store = await startPull();
  for (let count = 0; count < 6; count++) await store.receive();
  const laptop = await openSocket(store.url, 6);
  await laptop.notice(5);
  laptop.socket.terminate();
  for (const { id } of laptop.notices) await store.reaches(id, "pending", 1);
  await store.advance(SECOND);
  await store.advance(HOUR);
  expect((await store.admin.counts()).down).toEqual([]);
  expect(await store.alarmIn()).toBeGreaterThan(2 * DAY);
  for (const _ of laptop.notices) expect(await store.lease(6)).toHaveLength(1);
});

test("a slow listener keeps its lease after the sender has gone, but not for ever", async () => {
  const store = await startPull({ timeout_seconds: 0.2 });
  const slow = await openSocket(store.url);
  const { id, kind } = await store.receive();
  const unplaced = await store.receive();
  expect([kind, unplaced.kind]).toEqual(["accepted", "accepted"]);
  slow.say("stop", await slow.notice());
  slow.say("verdict", await slow.notice(), { verdict: "accept" });
  expect((await store.reaches(id, "delivered")).attempts.map(({ result }) => result)).toEqual(["deferred", "accepted"]);
  expect(slow.notices).toHaveLength(1);

  const [hung] = await store.lease();
  await store.sql("UPDATE messages SET leased_at = leased_at - ?", HOUR + SECOND);
  expect((await store.call("extend", hung)).status).toBe(410);
});

test("a failing listener marks its target down, and the backlog waits for one trial", async () => {
  const store = await startPull();
  for (let count = 0; count < 6; count++) await store.receive();
  for (const notice of await store.lease(6)) await store.call("verdict", { ...notice, verdict: "error" });
  expect((await store.admin.counts()).down).toMatchObject([{ target: "default" }]);
  expect((await store.admin.list()).messages[0].reason).toBe("The listener reported an error.");
  await store.advance(MINUTE);
  const trials = await store.lease(6);
  expect(trials).toHaveLength(1);
  await store.call("verdict", { ...trials[0], verdict: "accept" });
  expect(await store.lease(6)).toHaveLength(5);

  // With nothing stored there is nothing to pull, so the sender keeps the message.
  for (const step of ["put", "admit", "offer"]) {
    await store.fault({ steps: [step], how: "fail" });
    expect((await store.receive()).kind, step).toBe("deferred");
  }
});

test("parked mail that is replayed while nobody listens is parked again, with an alert", async () => {
  const alerts = await startApp();
  const store = await startPull({ alert_url: alerts.url });
  const { id } = await store.receive();
  for (const parkings of [1, 2]) {
    await store.advance(4 * DAY);
    expect((await store.admin.show(id)).status).toBe("parked");
    await store.advance(2 * MINUTE);
    await eventually(() => expect(alerts.requests).toHaveLength(parkings));
    expect((await store.admin.replay({ ids: [id] })).replayed).toBe(1);
  }
});

test("a backlog follows its target from a URL to listeners", async () => {
  const [directory, app] = [tempFolder().root, await startApp()];
  app.down();
  const before = await startStore({ url: app.url }, { store: { directory } });
  const raw = message();
  await before.receive(raw);
  await before.stop();

  const store = await startPull({}, { store: { directory } });
  await store.advance(MINUTE);
  const [notice] = await store.lease();
  expect((await store.bytes(notice)).headers.get("X-Postern-SHA256")).toBe(sha256(raw));
});

test("mail follows an address that leaves a pull target, with no listener to prompt it", async () => {
  const [directory, app] = [tempFolder().root, await startApp()];
  const before = await startPull({}, { store: { directory } });
  const ids: string[] = [];
  for (const local of ["moved", "moved", "moved", "stays", "theirs", "closed"]) {
    ids.push((await before.receive(message(), `${local}@in.example.com`)).id);
  }
  const [parked, leased, waiting, stays, theirs, closed] = ids;
  await before.call("verdict", { ...(await before.lease(2))[0], verdict: "reject" });
  await before.stop();

  const OTHER = "the-token-of-another-target";
  const target = [
    { match: "moved@*", url: app.url },
    { match: "theirs@*", pull: true, secret_env: "OTHER" },
    { match: "closed@*", drop: true },
  ];
  const store = await startPull({ target }, { store: { directory }, bindings: { SECRET_OTHER: OTHER } });
  await store.admin.counts();
  await store.reaches(waiting, "delivered");
  await store.reaches(closed, "parked");
  await store.admin.replay({ ids: [parked] });
  await store.reaches(parked, "delivered");
  await store.advance(MINUTE);
  await store.advance(MINUTE);
  await store.reaches(leased, "delivered");
  await store.advance(MINUTE);
  expect(await store.alarmIn()).toBeGreaterThan(DAY);
  expect([await store.lease(9, OTHER), await store.lease(9)]).toMatchObject([[{ id: theirs }], [{ id: stays }]]);
});

test("every pull route refuses a missing, wrong or other target's token", async () => {
  const OTHER = "the-token-of-another-target";
  const target = [
    { match: "other@*", pull: true, secret_env: "OTHER" },
    { match: "unset@*", pull: true, secret_env: "UNSET" },
  ];
  const store = await startPull({ target }, { bindings: { SECRET_OTHER: OTHER } });
  await store.receive();
  const outsider = await openSocket(store.url, 1, OTHER);
  expect(await store.lease(1, OTHER)).toEqual([]);
  const [notice] = await store.lease();

  const routes = pull.routes.filter(({ method }) => method !== "ALL");
  expect(routes).toHaveLength(5);
  for (const { method, path } of routes) {
    const url = `${store.url}/pull${path.replace(":id", notice.id).replace(":lease", notice.lease)}?token=${PULL_TOKEN}`;
    const body = method === "POST" ? JSON.stringify({ ...notice, verdict: "accept" }) : undefined;
    const statusWith = async (headers) => (await fetch(url, { method, headers, body })).status;
    for (const token of ["", "undefined", ADMIN_TOKEN, SECRET, `${PULL_TOKEN}x`]) {
      expect(await statusWith(token ? bearer(token) : {}), `${path} with ${token}`).toBe(401);
    }
    if (!["/socket", "/lease"].includes(path)) expect(await statusWith(bearer(OTHER)), path).toBe(410);
  }
  await expect(openSocket(store.url, 1, ADMIN_TOKEN)).rejects.toThrow("401");
  expect((await fetch(`${store.url}/admin/messages`, { headers: bearer() })).status).toBe(401);

  outsider.say("verdict", notice, { verdict: "accept" });
  const sending = store.receive(message(), "other@in.example.com");
  outsider.say("verdict", await outsider.notice(), { verdict: "accept" });
  await store.reaches((await sending).id, "delivered");
  expect(outsider.notices).toHaveLength(1);
  await store.reaches(notice.id, "pending", 0);
});

test("an idle ledger hibernates under a listener's pings, and wakes for 25 MiB that arrive whole", async () => {
  const store = await startPull();
  const hashes: string[] = [];
  const inbox = createInbox().fallback(({ raw }) => hashes.push(sha256(raw)));
  const { seen } = await startListener(inbox, store.url);
  // workerd lets an object go after 10 idle seconds. A ping comes just before, and must not count as work.
  await sleep(12_500);
  expect(await store.starts()).toBe(1);

  const raw = Buffer.concat([Buffer.from("Content-Type: application/octet-stream\r\n\r\n"), randomBytes(25 * MiB)]);
  await store.reaches((await store.receive(raw)).id, "delivered", 1);
  expect([await store.starts(), seen.connections, hashes]).toEqual([2, 1, [sha256(raw)]]);
});
