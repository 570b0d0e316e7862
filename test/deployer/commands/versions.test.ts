// Rolling back, and what keeps one teammate's checkout from undoing another's deploy.
import { expect, test } from "vitest";
import { LEDGER_SCHEMA } from "../../../core/config/bindings.js";
import { VERSION } from "../../../core/lib/version.js";
import { isNewer } from "../../../deployer/account/worker/release.js";
import { launch } from "../../support/command.js";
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

const AT_A_TERMINAL = "--import=data:text/javascript,process.stdin.isTTY=process.stderr.isTTY=true";
const FIRST_RELEASE = { POSTERN_VERSION: undefined, POSTERN_LEDGER_SCHEMA: undefined };

test("versions are ordered by number, and a pre-release comes before its release", () => {
  const ordered = ["0.2.0", "0.9.1", "0.10.0-beta.2", "0.10.0-beta.10", "0.10.0", "1.0.0"];
  for (const [i, a] of ordered.entries())
    for (const [j, b] of ordered.entries()) expect(isNewer(a, b), `${a} ${b}`).toBe(i > j);
});

test("a downgrade is refused unless forced, and always when the ledger is newer", async () => {
  const site = await deployed('store = true\naddresses = ["a@mail.example.com"]');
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
  expect((await site.redeploy("store = true")).stdout).toMatch(/The store adds .* will not roll back/);
  await site.refuses("rollback --yes --force", "Version 1 is from before the store was first turned on");
  site.edit(FIRST_RELEASE);
  for (const line of ["deploy", "secret rotate --admin-token"]) {
    expect((await site.succeeds(`${line} --dry-run`)).stdout).toContain("migrates the ledger, which no rollback can");
  }
  await site.redeploy("store = true");
  await site.refuses("rollback --yes --force", "of Postern 0.1.0, knows only schema 1");
});

test("an upgrade that migrates the ledger asks at a terminal, and warns in CI", async () => {
  const site = await deployed("store = true");
  const TERMINAL = { NODE_OPTIONS: `${site.cloudflare.env.NODE_OPTIONS} ${AT_A_TERMINAL}` };
  const answering = (input: string, line = "deploy", env = {}) => {
    site.edit(FIRST_RELEASE);
    return launch(line, { cwd: site.root, env: { ...site.cloudflare.env, ...TERMINAL, ...env }, input }).finished;
  };
  expect(await answering("n\n")).toMatchObject({ code: 1, output: expect.stringMatching(/migrates[\s\S]*Go ahead\?/) });
  expect(site.bindings()).not.toHaveProperty("POSTERN_VERSION");
  expect((await answering("y\n")).code).toBe(0);
  expect(site.bindings().POSTERN_VERSION).toBe(VERSION);
  expect(await answering("n\n", "deploy --yes")).toMatchObject({ code: 0 });
  expect(await answering("n\n", "deploy", { CI: "true" })).toMatchObject({ code: 0 });

  site.edit(FIRST_RELEASE);
  expect((await site.succeeds("deploy")).stderr).toMatch(/Warning: .*migrates the ledger.*rollback/);
  const { stderr } = await site.refuses("rollback --yes", "An older Postern cannot open it");
  expect(stderr).not.toContain("Undo the change");
  expect((await site.redeploy("store = true\ntimeout_seconds = 1")).output).not.toContain("migrates");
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

test("after a rollback, doctor does not advise deploying what was rolled back", async () => {
  const site = await deployed("timeout_seconds = 1");
  site.write("postern.toml", toml("timeout_seconds = 2"));
  const advice = async () => /warn +worker +(.*\n.*)/.exec((await site.run("doctor")).stdout)?.[1];
  expect(await advice()).toMatch(/To deploy: .*timeout_seconds: 1 → 2\.\n.*Fix: If the project is right, run/);
  await site.succeeds("deploy");
  await site.succeeds("rollback");
  expect(await advice()).toMatch(/was rolled back.*\n.*Fix: Mend what was wrong before the next deploy/);
  site.write("postern.toml", toml("timeout_seconds = 1"));
  expect(await advice()).toBeUndefined();
});

test("a rollback needs --yes for another host or secret, and --force to strand mail", async () => {
  const site = await deployed("store = true");
  await site.redeploy("");
  await site.redeploy("store = true");
  serveCounts(site, { pending: 1 });
  await site.refuses("rollback --yes", "1 message pending");
  await site.refuses("rollback --force", "no longer has POSTERN_ADMIN_TOKEN");
  await site.succeeds("rollback --force --yes");
  expect(site.account.workers.get(WORKER).onWorkersDev).toBe(false);

  site.write("postern.toml", toml("", "https://other.example.com/in"));
  await site.succeeds("deploy --yes");
  await site.refuses("rollback", "from other.example.com to app.example.com");
  await site.succeeds("rollback --yes");

  // No fingerprint shows a secret that was edited in the dashboard, so it is Cloudflare that refuses.
  await site.redeploy("timeout_seconds = 1");
  site.edit({ INGRESS_SECRET: "edited-in-the-dashboard" });
  expect((await site.run("rollback")).stderr).toMatch(/10220.*\n.*Add --yes/);
  await site.succeeds("rollback --yes");
  expect(site.bindings().INGRESS_SECRET).toBe(SECRET);
});

test("a rollback across a rotation names the secret, and the way to deploy again", async () => {
  const site = await deployed();
  serveInbox(site, `another-secret,${SECRET}`);
  await site.succeeds("secret rotate", { CLOUDFLARE_INGRESS_SECRET: `another-secret,${SECRET}` });
  await site.refuses("rollback", ["This needs your agreement: CLOUDFLARE_INGRESS_SECRET goes back", "--yes"]);
  expect((await site.succeeds("rollback --dry-run")).stdout).not.toContain("secret rotate");

  const rotated = { CLOUDFLARE_INGRESS_SECRET: "another-secret" };
  expect((await site.succeeds("rollback --yes", rotated)).stdout).toMatch(/deploy is refused.*postern secret rotate/);
  await site.refuses("deploy", "not the secret that the Worker has", rotated);
  await site.succeeds("secret rotate", rotated);
  await site.succeeds("deploy", rotated);
});

test("no rollback goes to a version that is someone else's", async () => {
  const site = await deployed();
  site.edit({ POSTERN_OWNER: "other/production" });
  await site.succeeds("deploy --force");
  await site.refuses("rollback --yes --force", "belongs to other/production");
});

test("a token lost in CI is replaced with one command, also after a rollback to it", async () => {
  const site = await deployed("store = true", { CI: "true", POSTERN_ADMIN_TOKEN: "" });
  expect(site.output).toMatch(/Done\.\nWarning: .*LOST.*secret rotate --admin-token/);
  const lost = site.bindings().ADMIN_TOKEN;
  const forget = () => site.write(".env.production", `CLOUDFLARE_INGRESS_SECRET=${SECRET}\n`);
  await site.refuses("secret rotate --admin-token --yes", "comes from the environment", { POSTERN_ADMIN_TOKEN: lost });
  await site.refuses("secret rotate --admin-token", "old admin token stops working");
  site.write(".env.production", "");
  await site.succeeds("secret rotate --admin-token --yes");
  expect(site.bindings()).toMatchObject({ ADMIN_TOKEN: site.variables().POSTERN_ADMIN_TOKEN, INGRESS_SECRET: SECRET });
  expect(site.bindings().ADMIN_TOKEN).not.toBe(lost);

  await site.refuses("rollback", ["The earlier POSTERN_ADMIN_TOKEN opens the store again", "--yes"]);
  await site.succeeds("rollback --yes");
  forget();
  site.write("postern.toml", toml("store = true\ntimeout_seconds = 5"));
  await site.refuses("deploy", "secret rotate --admin-token");
  await site.succeeds("secret rotate --admin-token --yes");
  await site.succeeds("deploy");
  expect(site.bindings().ADMIN_TOKEN).toBe(site.variables().POSTERN_ADMIN_TOKEN);
});
