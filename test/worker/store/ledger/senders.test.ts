import { expect, onTestFinished, test } from "vitest";
import { conflictsIn } from "../../../../core/config/conflicts.js";
import { usesStore } from "../../../../core/config/targets.js";
import { utf8 } from "../../../../core/lib/bytes.js";
import { writeTestMessage } from "../../../../core/protocol/test-message.js";
import { createSigner } from "../../../../core/simulation/signer.js";
import { startDnsServer } from "../../../../deployer/local/dns-server.js";
import { answer, startApp } from "../../../support/app.js";
import { tempFolder } from "../../../support/command.js";
import { HOUR, MINUTE, startStore } from "../../../support/store.js";
import { ENVELOPE, eventually, message, SECRET } from "../../../support/worker.js";

const policy = { max_per_sender_per_hour: 2 };

test("the limit turns the store on, as an alert's URL does", () => {
  const config = { url: "https://app.test/", policy, target: [{ match: "a@*", drop: true, policy }] };
  for (const keys of [config, { target: config.target }, { alert_url: config.url }, { alert_url_env: "CHAT_URL" }]) {
    expect([usesStore(keys), conflictsIn(keys)]).toEqual([true, []]);
  }
  expect(conflictsIn({ ...config, store: false }).map(({ key }) => key)).toEqual([
    "policy.max_per_sender_per_hour",
    "target[0].policy.max_per_sender_per_hour",
  ]);
});

test("a flood is deferred, raises one alert, and gets through in the hours after", async () => {
  const [app, alerts] = [await startApp(), await startApp()];
  const target = [{ match: "boss@*", forward: "boss@example.net", policy: { max_per_sender_per_hour: 1 } }];
  const store = await startStore({ url: app.url, alert_url: alerts.url, copy_to: ["c@example.net"], policy, target });
  const flood = [1, 2, 3, 4, 5].map((tag) => message({ from: `Ada+${tag}@Example.org` }));
  const taken = async () => {
    const results = await Promise.all(flood.map((raw) => store.receive(raw)));
    expect(results.filter(({ kind }) => kind === "bounced")).toEqual([]);
    return results.filter(({ kind }) => kind === "accepted").length;
  };

  expect([await taken(), await taken()]).toEqual([2, 2]);
  expect((await store.admin.list({ status: "deferred" })).messages).toMatchObject(Array(3).fill({ stored: false }));
  expect((await store.receive(message({ from: "grace@example.org" }))).kind).toBe("accepted");
  const test = utf8(await writeTestMessage(SECRET, { ...ENVELOPE, id: "ab", now: Date.now() }));
  expect((await store.receive(test)).kind).toBe("accepted");

  await store.advance(59 * MINUTE);
  await eventually(() => expect(alerts.requests).toHaveLength(1));
  expect(await taken()).toBe(2);
  await store.advance(2 * MINUTE);
  expect(await taken()).toBe(4);
  await store.advance(HOUR);
  expect(await taken()).toBe(5);
  // The five, Grace's message, and the probe for doctor's test.
  expect(app.requests).toHaveLength(7);
  expect(alerts.requests.map(({ body }) => JSON.parse(String(body)))).toMatchObject([
    { type: "sender.limited", data: { target: "default" } },
  ]);

  const toBoss = async () => (await store.receive(message(), "boss@in.example.com")).kind;
  expect([await toBoss(), await toBoss()]).toEqual(["accepted", "deferred"]);
  await store.fault({ steps: ["countSender"], how: "fail" });
  expect(await toBoss()).toBe("accepted");
});

test("a redelivery counts once, the count outlives a restart, and a forger has a count of its own", async () => {
  const [app, signer] = [await startApp(answer(503)), await createSigner()];
  const dns = await startDnsServer(0, signer.resolveTxt);
  onTestFinished(dns.stop);
  const config = { url: app.url, on_failure: "defer", policy: { ...policy, verify: true } };
  const options = { store: { directory: tempFolder().root }, bindings: { DNS_URL: dns.url } };
  const before = await startStore(config, options);
  const first = message();
  for (const _ of [1, 2, 3]) await before.receive(first);
  expect(app.requests).toHaveLength(3);
  await before.stop();

  app.respond = answer(200);
  const store = await startStore(config, options);
  const kinds = [];
  for (const raw of [message(), message(), first, await signer.sign(message())]) {
    kinds.push((await store.receive(raw)).kind);
  }
  expect(kinds).toEqual(["accepted", "deferred", "accepted", "accepted"]);
});

test.each([
  ["expire at once", { retention_days: 0 }],
  ["are deleted", {}],
])("the count outlives a sleep of the ledger, though its records %s", async (_, retention) => {
  const [config, options] = [
    { url: (await startApp()).url, policy, ...retention },
    { store: { directory: tempFolder().root } },
  ];
  const before = await startStore(config, options);
  const ids = [(await before.receive()).id, (await before.receive()).id];
  if (!("retention_days" in retention)) await before.admin.deleteAll(ids);
  await eventually(async () => expect((await before.admin.list()).messages).toEqual([]));
  await before.stop();

  const store = await startStore(config, options);
  expect((await store.receive()).kind).toBe("deferred");
  await store.advance(61 * MINUTE);
  expect((await store.receive()).kind).toBe("accepted");
});

test("counting writes no rows, and nor does mail that is turned away once the hour has its records", async () => {
  const app = await startApp();
  const target = [
    { match: "limited@*", url: app.url, policy: { max_per_sender_per_hour: 2 } },
    { match: "closed@*", reject: "Closed." },
  ];
  const store = await startStore({ url: app.url, target });
  await store.advance(HOUR - (Date.now() % HOUR));
  const costOf = async (name) => {
    await store.cost();
    const { kind, id } = await store.receive(message(), `${name}@in.example.com`);
    return { kind, hasId: id !== "", rows: (await store.cost()).rowsWritten };
  };
  for (const name of ["plain", "limited"]) await costOf(name);
  expect(await costOf("limited")).toEqual(await costOf("plain"));

  for (const name of ["closed", "limited"]) expect((await costOf(name)).rows).toBeGreaterThan(0);
  await store.sql("UPDATE tally SET count = 199 WHERE status IN ('refused', 'deferred')");
  for (const name of ["closed", "limited"]) expect((await costOf(name)).hasId).toBe(true);
  expect(await costOf("closed")).toEqual({ kind: "bounced", hasId: false, rows: 0 });
  expect(await costOf("limited")).toEqual({ kind: "deferred", hasId: false, rows: 0 });
  await store.advance(HOUR);
  expect((await costOf("closed")).hasId).toBe(true);
});
