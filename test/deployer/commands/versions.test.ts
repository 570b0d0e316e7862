// Rolling back, and what keeps one teammate's checkout from undoing another's deploy.
import { expect, test } from "vitest";
import { LEDGER_SCHEMA } from "../../../core/config/bindings.js";
import { VERSION } from "../../../core/lib/version.js";
import { isNewer } from "../../../deployer/account/worker/release.js";
import { createSite, SECRET, serveCounts, serveInbox, toml, WORKER } from "../site.js";

async function deployed(lines = "", env = {}) {
  const site = await createSite({ "postern.toml": toml(lines) });
  serveInbox(site);
  serveCounts(site);
  const { output } = await site.succeeds("deploy", env);
  return {
    ...site,
    output,
    redeploy(next, variables = {}) {
      site.write("postern.toml", toml(next));
      return site.succeeds("deploy", variables);
    },
    /** As if another version of Postern had deployed what is live. */
    edit(texts) {
      const worker = site.account.workers.get(WORKER);
      const edited = worker.bindings.map((bound) =>
        bound.name in texts ? { ...bound, text: texts[bound.name] } : bound,
      );
      worker.bindings = edited.filter(({ type, text }) => type !== "plain_text" || text !== undefined);
    },
  };
}

const FIRST_RELEASE = { POSTERN_VERSION: undefined, POSTERN_LEDGER_SCHEMA: undefined };

test("versions are ordered by number, and a pre-release comes before its release", () => {
  const ordered = ["0.2.0", "0.9.1", "0.10.0-beta.2", "0.10.0-beta.10", "0.10.0", "1.0.0"];
  for (const [i, a] of ordered.entries())
    for (const [j, b] of ordered.entries()) expect(isNewer(a, b), `${a} ${b}`).toBe(i > j);
});

test("a downgrade is refused unless forced, and always when the ledger is newer", async () => {
  const site = await deployed("store = true");
  site.edit({ POSTERN_VERSION: "99.0.0" });
  for (const line of ["deploy --yes", "secret rotate --yes", "secret rotate --admin-token --yes"]) {
    await site.refuses(line, `runs Postern 99.0.0, and this is ${VERSION}`);
  }
  expect(site.variables().CLOUDFLARE_INGRESS_SECRET).toBe(SECRET);
  const { stdout } = await site.run("doctor");
  expect(stdout).toMatch(/warn +worker .*99\.0\.0.*\n.*Update postern-mail/);
  expect(stdout).not.toContain("`postern deploy");

  site.edit({ POSTERN_LEDGER_SCHEMA: String(LEDGER_SCHEMA + 1) });
  await site.refuses("deploy --yes --force", `schema ${LEDGER_SCHEMA + 1}`);
  site.edit({ POSTERN_LEDGER_SCHEMA: String(LEDGER_SCHEMA) });
  await site.succeeds("deploy --force");
  expect(site.bindings().POSTERN_VERSION).toBe(VERSION);
});

test("a Worker of 0.1.0 is doctored, deployed over and rolled back to, but is sent no test", async () => {
  const lines = 'addresses = ["a@mail.example.com"]\nsend_from = "app@example.com"';
  const site = await deployed(lines);
  site.zone.sendingDomains.push("example.com");
  site.edit(FIRST_RELEASE);
  expect((await site.succeeds("doctor")).stdout).toContain("Postern 0.1.0");
  expect(await site.run("doctor --send")).toMatchObject({ code: 1, writes: [] });
  await site.redeploy(lines);
  await site.succeeds("rollback");
  expect(site.bindings()).not.toHaveProperty("POSTERN_VERSION");
});

test("no rollback crosses a migration of the ledger", async () => {
  const site = await deployed();
  await site.redeploy("store = true");
  await site.refuses("rollback --yes --force", "before there was one");
  site.edit(FIRST_RELEASE);
  await site.redeploy("store = true");
  await site.refuses("rollback --yes --force", "of Postern 0.1.0, knows only schema 1");
});

test("a rollback passes over a version that was rolled back from", async () => {
  const site = await deployed("timeout_seconds = 1");
  await site.refuses("rollback", "No earlier version");
  await site.redeploy("timeout_seconds = 2");
  expect((await site.succeeds("rollback --dry-run")).writes).toEqual([]);
  await site.succeeds("rollback");
  await site.redeploy("timeout_seconds = 3");
  expect((await site.succeeds("rollback")).stdout).toContain("timeout_seconds: 3 → 1");
  await site.refuses("rollback 9", 'no version "9"');
  await site.succeeds("rollback 2");
  const { versions } = JSON.parse((await site.succeeds("rollback --list --json")).stdout);
  expect(versions.map(({ number, live }) => [number, live])).toEqual([
    [3, false],
    [2, true],
    [1, false],
  ]);
  expect((await site.succeeds(`rollback ${versions[1].id}`)).writes).toEqual([]);
});

test("a token lost in CI is replaced with one command, and what is inherited comes from the live version", async () => {
  const site = await deployed("store = true", { CI: "true" });
  expect(site.output).toMatch(/Done\.\nWarning: .*LOST.*secret rotate --admin-token/);
  const lost = site.bindings().ADMIN_TOKEN;
  const forget = () => site.write(".env.production", `CLOUDFLARE_INGRESS_SECRET=${SECRET}\n`);
  site.write(".env.production", "");
  await site.succeeds("secret rotate --admin-token --yes");
  expect(site.bindings()).toMatchObject({ ADMIN_TOKEN: site.variables().POSTERN_ADMIN_TOKEN, INGRESS_SECRET: SECRET });
  expect(site.bindings().ADMIN_TOKEN).not.toBe(lost);

  await site.refuses("rollback", ["POSTERN_ADMIN_TOKEN", "--yes"]);
  await site.succeeds("rollback --yes");
  forget();
  await site.redeploy("store = true\ntimeout_seconds = 5");
  expect(site.bindings().ADMIN_TOKEN).toBe(lost);
});
