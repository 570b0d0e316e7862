import { describe, expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { TOKEN } from "../../support/cloudflare-api/index.js";
import { createSite, SECRET, serveCounts, serveInbox, toml, WORKER } from "../site.js";

const SOUND = 'addresses = ["support@in.example.com"]\non_failure = "defer"';

async function healthy(lines = "") {
  const site = await createSite({ "postern.toml": toml(`${SOUND}\n${lines}`) });
  await site.succeeds("deploy");
  serveInbox(site);
  return site;
}

/** All but what is in order, each as one line. Doctor must write nothing, and exit 1 just when something fails. */
async function troubles(site, env = {}, flags = "") {
  const { code, stdout, writes } = await site.run(`doctor --json ${flags}`.trim(), env);
  const found = JSON.parse(stdout).findings.filter(({ status }) => status !== "ok");
  expect({ code, writes }).toEqual({ code: found.some(({ status }) => status === "fail") ? 1 : 0, writes: [] });
  for (const { fix } of found) expect(fix).toMatch(/\w/);
  return found.map(({ status, check, message, fix }) => `${status} ${check}: ${message} ${fix}`);
}

const like = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

test("a sound set-up passes every check, and no mailbox runs", async () => {
  const site = await healthy();
  const handled = serveInbox(site);
  const { stdout } = await site.succeeds("doctor");
  const checks = [...stdout.matchAll(/^ok +(\w+)/gm)].map(([, check]) => check);
  expect(checks).toEqual(["token", "rules", "domain", "rules", "secret", "worker", "app", "mailbox"]);
  expect(stdout).toContain("production: 0 failures, 0 warnings.");
  expect(handled).toEqual([]);
});

test("before a deploy, each failure is shown with its fix", async () => {
  const site = await createSite({ "postern.toml": toml(SOUND) });
  const { code, stdout } = await site.run("doctor");
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /FAIL +worker +The Worker \S+ is not deployed\.\n +Fix: Run `postern deploy --env production`/,
  );
});

describe("the token", () => {
  test("may be an account's", async () => {
    const site = await healthy();
    site.account.addToken(TOKEN, { kind: "account" });
    expect((await site.succeeds("doctor")).stdout).toContain("an active account token");
  });

  test("when it is no good, the app is still probed", async () => {
    const site = await healthy();
    serveInbox(site, "another-secret");
    expect(await troubles(site, { CLOUDFLARE_API_TOKEN: "unknown" })).toEqual(
      like(/^fail token: .*does not accept the token/, /^fail app/),
    );
    site.account.addToken(TOKEN, { status: "expired" });
    expect(await troubles(site)).toEqual(like(/^fail token: The token is expired/, /^fail app/));
  });

  test("every permission that it lacks is named in one run", async () => {
    const site = await healthy();
    site.account.addToken(TOKEN, { without: ["DNS Read", "Email Routing Rules Read", "Workers Scripts Write"] });
    expect(await troubles(site)).toEqual(like(/Email Routing Rules > Edit/, /DNS > Read/, /Workers Scripts > Edit/));
  });

  test("another account's id is noticed", async () => {
    const site = await healthy();
    expect(await troubles(site, { CLOUDFLARE_ACCOUNT_ID: "another" })).toEqual(
      like(/No zone for in.example.com was found in account another.*ACCOUNT_ID is wrong/, /ACCOUNT_ID is wrong/),
    );
    await site.refuses("deploy", "CLOUDFLARE_ACCOUNT_ID is wrong", { CLOUDFLARE_ACCOUNT_ID: "another" });

    site.account.addToken(TOKEN, { kind: "account" });
    expect(await troubles(site, { CLOUDFLARE_ACCOUNT_ID: "another" })).toEqual(like(/token: .*ACCOUNT_ID is wrong/));
  });
});

const bindingsOf = ({ account }) => account.workers.get(WORKER).bindings;

test.each([
  ["a zone that is not active", ({ zone }) => (zone.status = "pending"), [/^fail domain: .* is pending.*registrar/]],
  ["routing turned off", ({ zone }) => (zone.enabled = false), [/^fail domain: .*never fire.*route add support@/]],
  ["another MX", ({ zone }) => zone.addRecord("MX", "in.example.com", "mx.other.example"), [/^fail .*mx.other/]],
  ["two SPF records", ({ zone }) => zone.addRecord("TXT", "example.com", "v=spf1 -all"), [/^fail .*2 SPF.*Merge/]],
  ["no plus-addressing", ({ zone }) => (zone.plusAddressing = false), [/^warn domain: Plus-addressing is off/]],
  ["a deleted rule", ({ zone }) => zone.rules.pop(), [/^fail rules: support@in.example.com has no rule/]],
  ["a disabled rule", ({ zone }) => (zone.rules[0].enabled = false), [/^fail rules: .* is disabled/]],
  ["a rule taken over", ({ zone }) => (zone.rules[0].actions = [{ type: "drop" }]), [/^fail .*drops mail.*--force/]],
  [
    "a deleted secret",
    (site) => (bindingsOf(site).find(({ name }) => name === "INGRESS_SECRET").name = "RENAMED"),
    [/^fail worker: .*lacks the bindings INGRESS_SECRET/, /^warn worker: .*adds INGRESS_SECRET/],
  ],
  ["a Worker taken over", (site) => (bindingsOf(site)[0].text = "other/app"), [/^fail worker: .*belongs to other/]],
  [
    "a change not yet deployed",
    (site) => site.write("postern.toml", toml(`${SOUND}\ntimeout_seconds = 5`)),
    [/^warn worker: .*changes POSTERN_CONFIG/],
  ],
  [
    "a secret that is not the Worker's",
    (site) => site.write(".env.production", "CLOUDFLARE_INGRESS_SECRET=not-the-deployed-secret"),
    [/^fail secret: .*not the secret that the Worker has.*secret rotate/, /^fail app: .*was not probed/],
  ],
])("%s is found", async (_, spoil, expected) => {
  const site = await healthy();
  spoil(site);
  expect(await troubles(site)).toEqual(like(...expected));
});

test("it warns of bounces in an outage, and of addresses that prove identity", async () => {
  const site = await createSite();
  site.account.addZone("example.org").route("example.org");
  serveInbox(site);
  await site.succeeds("deploy");
  expect(await troubles(site)).toEqual(like(/^fail rules: No address reaches/, /^warn outages: .*502.*"defer"/));
  await site.succeeds("route add help@example.org");
  await site.succeeds("route add admin@mail.example.com");
  expect(await troubles(site)).toEqual(
    like(/at mail.example.com as proof of identity/, /at example.org as proof of identity/, /^warn outages/),
  );
});

test("the probe is sent to each app, through its gateway, or to --url", async () => {
  const site = await createSite({
    "postern.toml": toml(`${SOUND}
      offload = true
      [[env.production.target]]
      match = "a@*"
      url = "https://a.example.com/in"
      basic_auth_env = "GATE"
      [[env.production.target]]
      match = "forum@*"
      url = "https://forum.example.com/in"
      format = "discourse"
      secret_env = "FORUM_KEY"`),
  });
  const env = { GATE: "user:password", FORUM_KEY: "forum-key-1" };
  await site.succeeds("deploy", env);
  serveInbox(site, undefined, "preview.example.com");
  const inbox = site.cloudflare.hosts.get("preview.example.com");
  site.cloudflare.hosts.set("a.example.com", (request) =>
    request.headers.get("Authorization") === `Basic ${btoa(env.GATE)}` ? inbox(request) : undefined,
  );
  const forum = /^warn app: https:\/\/forum.example.com\/in was not probed/;
  expect(await troubles(site, env)).toEqual(like(/^fail app: https:\/\/app.example.com\/inbound did not/, forum));
  expect(await troubles(site, env, "--url https://preview.example.com/in")).toEqual(like(forum));
});

test("forward destinations must be verified", async () => {
  const forward = (name) => `[[env.production.target]]\nmatch = "${name}@*"\nforward = "${name}@example.org"`;
  const site = await healthy(["ada", "bob", "cy"].map(forward).join("\n"));
  site.account.destinations.push(
    ...Array.from({ length: 60 }, (_, n) => ({ email: `${n}@example.org`, verified: null })),
    { email: "Ada@example.org", verified: "2026-01-01T00:00:00Z" },
    { email: "bob@example.org", verified: null },
  );
  expect(await troubles(site)).toEqual(
    like(/^fail forward: bob@.*fails\. Open the link/, /^fail forward: cy@.*add it/),
  );
});

test("the sending token and domain are checked, apart from the management token", async () => {
  const site = await healthy('send_from = "App <app@mail.example.com>"');
  const env = { CLOUDFLARE_MANAGEMENT_TOKEN: TOKEN, CLOUDFLARE_API_TOKEN: "for-sending" };
  expect(await troubles(site, { ...env, CLOUDFLARE_API_TOKEN: "" })).toEqual(like(/set CLOUDFLARE_API_TOKEN\./));
  site.account.addToken("for-sending", { without: ["Email Sending Write"] });
  expect(await troubles(site, env)).toEqual(like(/^fail sending: .*Email Sending > Edit/));
  site.account.addToken("for-sending", { without: ["Zone Read"] });
  site.zone.sendingDomains = ["example.com"];
  expect(await troubles(site, env)).toEqual(like(/^fail sending: mail.example.com is not set up/));
  for (const name of ["mail.example.com", "*.example.com"]) {
    site.zone.sendingDomains = [name];
    expect(await troubles(site, env)).toEqual([]);
  }
});

test("the reply address needs a rule and plus-addressing, or the catch-all", async () => {
  const site = await healthy('reply_address = "reply@in.example.com"');
  expect(await troubles(site)).toEqual(like(/^fail replies: .*has no rule.*route add reply@in.example.com/));
  await site.succeeds("route add reply@in.example.com");
  expect(await troubles(site)).toEqual([]);
  site.zone.plusAddressing = false;
  expect(await troubles(site)).toEqual(like(/^warn domain/, /^fail replies: .*plus-addressing is off/));
  await site.succeeds("route catch-all in.example.com --force");
  expect((await troubles(site)).join()).not.toContain("fail");
});

test("a catch-all that was taken for a subdomain is not blamed for the apex's MX", async () => {
  const site = await healthy();
  await site.succeeds("route catch-all in.example.com --force");
  expect(await troubles(site)).toEqual(like(/^warn domain: The catch-all of example.com serves only subdomains/));
  site.write("postern.toml", toml(`${SOUND}\ncatch_all = ["in.example.com"]`));
  expect(await troubles(site)).toEqual([]);
});

test("mail that is stuck in the store is a failure, and mail that has only just come is not", async () => {
  const site = await healthy("store = true");
  const ago = (minutes) => new Date(Date.now() - minutes * 60_000).toISOString();
  expect(await troubles(site)).toEqual(like(/^fail store: .*did not answer/));
  site.cloudflare.hosts.set(`${WORKER}.acme.workers.dev`, () => new Response("<h1>Sign in</h1>"));
  expect(await troubles(site)).toEqual(like(/^fail store: .*not JSON/));
  serveCounts(site, { pending: 3 }, { oldestPendingAt: ago(1) });
  expect(await troubles(site)).toEqual([]);
  serveCounts(site, { pending: 3, parked: 2 }, { oldestPendingAt: ago(90), down: [{ target: "a@*", since: ago(90) }] });
  expect(await troubles(site)).toEqual(
    like(
      /^fail store: 2 messages parked/,
      /^fail store: 3 messages pending.* 9\d minutes/,
      /^warn store: .*a@\*.* is kept/,
    ),
  );
  serveCounts(site, {}, { down: [{ target: "a@*", since: ago(90), hasPending: false }] });
  expect(await troubles(site)).toEqual(like(/^warn store: .*a@\*.* None of its mail is waiting/));
});

test("a target is given the environment's time-out, as the Worker gives it", async () => {
  const site = await healthy(
    `timeout_seconds = 1\n[[env.production.target]]\nmatch = "a@*"\nurl = "https://a.example.com/in"`,
  );
  const inbox = site.cloudflare.hosts.get("app.example.com");
  site.cloudflare.hosts.set("a.example.com", async (request) => {
    await new Promise((resolve) => setTimeout(resolve, 2000));
    return inbox(request);
  });
  expect(await troubles(site)).toContainEqual(expect.stringMatching(/^fail app: https:..a.example.com.in .*timed out/));
});

test("a routed address with no mailbox fails, unless the inbox is too old to say", async () => {
  const site = await healthy();
  await site.succeeds("route add sales@in.example.com");
  const inbox = createInbox({ secret: SECRET }).mailbox("support+:id@*", () => {});
  site.cloudflare.hosts.set("app.example.com", inbox.fetch);
  expect(await troubles(site)).toEqual(like(/^fail mailbox: The app has no mailbox for sales@in/));
  site.cloudflare.hosts.set("app.example.com", () => new Response("", { headers: { "X-Postern-Verdict": "probe" } }));
  expect(await troubles(site)).toEqual([]);
});

test("the address of a copy must be verified", async () => {
  expect(await troubles(await healthy('copy_to = ["ada@example.net"]'))).toEqual(
    like(/^fail forward: ada@example.net/),
  );
});

test("deploy warns of an address with no mailbox, and doctor also of a catch-all with none", async () => {
  const site = await healthy();
  site.cloudflare.hosts.set("app.example.com", createInbox({ secret: SECRET }).mailbox("a@b.example", () => {}).fetch);
  expect((await site.succeeds("deploy")).stderr).toContain("Warning: The app has no mailbox for support@in");
  site.account.addZone("example.net").route("example.net");
  await site.succeeds("route catch-all example.net --yes");
  expect(await troubles(site)).toContainEqual(expect.stringMatching(/^warn mailbox: .*no mailbox for \*@example.net/));
});

test("a routed address that no target takes is a warning", async () => {
  const site = await createSite({
    "postern.toml": `name = "acme"\n[env.production]\n${SOUND}\ntarget = [{ match = "a@*", drop = true }]`,
  });
  await site.succeeds("deploy");
  expect(await troubles(site)).toEqual(like(/^warn mailbox: No target takes support@in/));
});
