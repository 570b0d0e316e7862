// What the command uploads is run in workerd, and mail is sent through it.
import { expect, test } from "vitest";
import { message } from "../../support/worker.js";
import { runUploaded } from "../run-uploaded.js";
import { createSite, serveInbox, TO_WORKER, toml } from "../site.js";

const ACCEPTED = { kind: "accepted" };

test("init, deploy and route add are all that it takes for mail to reach an app", async () => {
  const site = await createSite({
    "postern.toml": undefined,
    ".env.production": undefined,
    "package.json": '{"name":"acme"}',
  });
  await site.succeeds("init --url https://app.example.com/inbound");
  await site.succeeds("deploy --env production");
  await site.succeeds("route add support@in.example.com --env production");
  const handled = serveInbox(site, site.variables().CLOUDFLARE_INGRESS_SECRET);
  expect((await site.succeeds("doctor")).stdout).toContain("0 failures, 0 warnings");

  const to = "support+42@in.example.com";
  expect(site.zone.actionFor(to)).toEqual(TO_WORKER);
  const send = await runUploaded(site);
  const raw = message({ subject: "Grüße" });
  expect(await send(raw, { to })).toEqual(ACCEPTED);
  expect(handled).toMatchObject([{ subject: "Grüße", envelope: { to }, raw }]);
});

test("targets get their own secrets and headers, and a configuration beyond 5 KB holds to its end", async () => {
  const blocked = Array.from({ length: 600 }, (_, n) => `*@spam-${n}.example`);
  const site = await createSite({
    "postern.toml": toml(`
      policy.block_senders = ${JSON.stringify(blocked)}
      [[env.production.target]]
      match = "billing@*"
      url = "https://billing.example.com/in"
      secret_env = "BILLING_SECRET"
      headers_env = { X-Gate = "GATE_KEY" }`),
  });
  await site.succeeds("deploy", { BILLING_SECRET: "billing-new-secret, billing-old-secret", GATE_KEY: "open,sesame" });
  const [support, billing] = [serveInbox(site), serveInbox(site, "billing-new-secret", "billing.example.com")];
  const inbox = site.cloudflare.hosts.get("billing.example.com");
  site.cloudflare.hosts.set("billing.example.com", (request) =>
    request.headers.get("X-Gate") === "open,sesame" ? inbox(request) : new Response(null, { status: 403 }),
  );

  const send = await runUploaded(site);
  expect(await send(message(), { to: "billing@in.example.com" })).toEqual(ACCEPTED);
  expect(await send(message(), { from: "x@spam-599.example" })).toMatchObject({ kind: "bounced" });
  expect([support.length, billing.length]).toEqual([0, 1]);
});

test("mail that the deployed store has parked is reported by doctor, and stops a destroy", async () => {
  const site = await createSite({
    "postern.toml": toml('addresses = ["support@in.example.com"]\non_failure = "spool"\nretry_hours = 0'),
  });
  await site.succeeds("deploy");
  const send = await runUploaded(site);
  serveInbox(site);
  expect((await site.succeeds("doctor")).stdout).toContain("No mail is stuck");

  site.cloudflare.hosts.set("app.example.com", () => new Response(null, { status: 502 }));
  expect(await send()).toEqual(ACCEPTED);
  await site.refuses("destroy --yes", "undelivered mail");
  await expect
    .poll(async () => (await site.run("doctor")).stdout, { timeout: 45_000, interval: 1000 })
    .toMatch(/FAIL +store +1 message parked/);
});

test("no message fails at any point of a rotation", async () => {
  const site = await createSite();
  await site.succeeds("deploy");
  const restartApp = () => serveInbox(site, site.variables().CLOUDFLARE_INGRESS_SECRET);
  restartApp();
  const before = await runUploaded(site);

  expect(await site.run("secret rotate --yes")).toMatchObject({
    code: 1,
    writes: [],
    stdout: expect.stringContaining("NEW,OLD"),
  });
  await site.refuses("secret rotate --yes", "does not know the new");
  expect(await before()).toEqual(ACCEPTED);
  restartApp();
  expect(await before()).toEqual(ACCEPTED);

  await site.succeeds("secret rotate");
  const after = await runUploaded(site);
  expect([await before(), await after()]).toEqual([ACCEPTED, ACCEPTED]);
  restartApp();
  expect(await after()).toEqual(ACCEPTED);
  expect(await before()).toMatchObject({ kind: "bounced" });
});
