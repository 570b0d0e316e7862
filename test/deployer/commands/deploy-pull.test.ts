import { expect, test } from "vitest";
import { answer, startApp } from "../../support/app.js";
import { parseConfigFile } from "../../support/config-file.js";
import { eventually } from "../../support/worker.js";
import { runUploaded } from "../run-uploaded.js";
import { createSite, SECRET, serveCounts, WORKER } from "../site.js";

const pulled = (lines = "") => `name = "acme"\n[env.production]\npull = true\n${lines}\n`;

test("a deploy makes the pull token and keeps it, and doctor counts the listeners", async () => {
  const site = await createSite({ "postern.toml": pulled('addresses = ["a@mail.example.com"]') });
  const { output } = await site.succeeds("deploy");
  expect(output).toContain("mail waits for a listener with POSTERN_PULL_TOKEN");
  expect(output).toContain(`Listeners connect to https://${WORKER}.acme.workers.dev`);
  const { POSTERN_PULL_TOKEN: token, POSTERN_ADMIN_TOKEN } = site.variables();
  expect(site.bindings()).toMatchObject({ SECRET_POSTERN_PULL_TOKEN: token, MAIL: { type: "r2_bucket" } });
  expect(token).toMatch(/^[0-9a-f]{64}$/);

  serveCounts(site, {}, { listeners: { default: 2 } });
  const healthy = await site.succeeds("doctor");
  expect(healthy.output).toContain("has 2 listeners");
  expect(healthy.output).not.toContain("differs");
  serveCounts(site, {}, { listeners: { default: 0 } });
  const wrong = await site.run("doctor", { POSTERN_PULL_TOKEN: "another-token-0123456789" });
  expect(wrong.output).toMatch(/is not the token that the Worker has.*has no listener now/s);

  await site.refuses("deploy", "same value", { POSTERN_PULL_TOKEN: POSTERN_ADMIN_TOKEN });
  await site.refuses("deploy", "at least 16", { POSTERN_PULL_TOKEN: "short" });
  await site.refuses("deploy --url https://app.example.com/inbound", "from its listeners to app.example.com");
  site.write(".env.production", `CLOUDFLARE_INGRESS_SECRET=${SECRET}`);
  expect((await site.succeeds("deploy")).writes).toEqual([]);
});

test("postern listen --target leaves the mail of another target with the same token", async () => {
  const site = await createSite({
    "postern.toml": pulled('[[env.production.target]]\nmatch = "support@*"\npull = true'),
  });
  await site.succeeds("deploy");
  const [send, app] = [await runUploaded(site), await startApp()];
  await send(undefined, { to: "hr@in.example.com" });
  const { seen } = site.start(`listen --url ${app.url} --target support@* --json`);
  await eventually(() => expect(seen.stderr).toContain("Listening."));
  await send();
  await eventually(() => expect(seen.stdout).toContain("support@in.example.com"));
  expect(app.requests).toHaveLength(1);
});

test("postern listen takes a target's mail from the Worker that was deployed, with that target's token", async () => {
  const target = '[[env.production.target]]\nmatch = "support@*"\npull = true\nsecret_env = "OWN_TOKEN"';
  const site = await createSite({ "postern.toml": pulled(target) });
  await site.refuses("deploy", "OWN_TOKEN");
  const env = { OWN_TOKEN: "a-token-of-its-own" };
  await site.succeeds("deploy", env);
  const [send, app] = [await runUploaded(site), await startApp(answer(422, "No.", { "X-Postern-Verdict": "reject" }))];
  const { seen } = site.start(`listen --url ${app.url} --target support@* --json`, env);
  await eventually(() => expect(seen.stderr).toContain("Listening."));
  expect(await send()).toMatchObject({ kind: "bounced", reason: "No." });
  await eventually(() => expect(JSON.parse(seen.stdout)).toMatchObject({ verdict: "reject", status: 422 }));

  const worker = await site.cloudflare.runtimes.urlOf(WORKER);
  const direct = site.start(`listen --url ${app.url} --worker ${worker} --target support@*`, env);
  await eventually(() => expect(direct.seen.stderr).toContain("Listening."));
});

test("postern listen points to --local when it finds no deployed Worker", async () => {
  const site = await createSite({ "postern.toml": pulled() });
  await site.refuses("listen --url http://localhost:3000/inbound", ["is not deployed", "add --local"]);
});

test.each([
  ['url = "https://app.example.com/"', "cannot be used with pull = true"],
  ['format = "json"', "cannot be used with pull = true"],
  ['on_failure = "bounce"', 'is always "spool"'],
  ["store = false", "needs the store"],
  ['secret_env = "POSTERN_ADMIN_TOKEN"', "other secrets"],
  ['[[env.production.target]]\nmatch = "a@*"\npull = true\ndrop = true', "exactly one of url, pull"],
])("pull = true beside %s is refused", (line, said) => {
  expect(() => parseConfigFile(pulled(line), "postern.toml")).toThrow(said);
});
