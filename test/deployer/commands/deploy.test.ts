import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { joinConfig } from "../../../core/config/bindings.js";
import { failure, TOKEN } from "../../support/cloudflare-api/index.js";
import { APP_URL, createSite, SECRET, TO_WORKER, toml, WORKER } from "../site.js";

const SUPPORT = 'addresses = ["support@in.example.com"]';
const tails = (writes) => writes.map(({ method, path }) => `${method} ${path.split("/").at(-1)}`);

test("a first deploy shows its plan, uploads once, and only then routes", async () => {
  const site = await createSite({ "postern.toml": toml(`${SUPPORT}\non_failure = "defer"`) });
  const dryRun = await site.succeeds("deploy --dry-run");
  expect(dryRun.writes).toEqual([]);
  expect(dryRun.stdout).toMatch(
    /create Worker postern-acme-production[\s\S]*zone-wide[\s\S]*create rule support@in\.example\.com[\s\S]*minutes/,
  );

  const { writes } = await site.succeeds("deploy");
  expect(tails(writes)).toEqual([`PUT ${WORKER}`, "POST subdomain", "POST dns", "PATCH routing", "POST rules"]);
  expect(site.account.workers.get(WORKER)).toMatchObject({
    code: readFileSync("dist/worker.js", "utf8"),
    metadata: { compatibility_flags: ["global_fetch_strictly_public"] },
    onWorkersDev: false,
  });
  expect(site.bindings()).toMatchObject({
    INGRESS_URL: APP_URL,
    POSTERN_OWNER: "acme/production",
    POSTERN_CONFIG: '{"on_failure":"defer"}',
  });
  const holders = site.account.workers.get(WORKER).bindings.filter(({ text }) => text.includes(SECRET));
  expect(holders).toEqual([{ type: "secret_text", name: "INGRESS_SECRET", text: SECRET }]);
  expect(site.zone.actionFor("support+tag@in.example.com")).toEqual(TO_WORKER);

  const again = await site.succeeds("deploy --json");
  expect(again.writes).toEqual([]);
  expect(JSON.parse(again.stdout)).toEqual({ applied: true, changes: [], notes: [] });
});

test("a first deploy with no address says how to route one, and a later one does not", async () => {
  const site = await createSite({ "postern.toml": toml("") });
  expect((await site.succeeds("deploy")).stderr).toContain("List an address in addresses under [env.production]");
  expect((await site.succeeds("deploy")).stderr).not.toContain("List an address");
});

test("a token, a secret and a URL are enough, with no file and no account id", async () => {
  const site = await createSite({
    "postern.toml": undefined,
    ".env.production": undefined,
    "package.json": '{"name":"@acme/Web_App"}',
  });
  const env = { CLOUDFLARE_ACCOUNT_ID: undefined, CLOUDFLARE_INGRESS_SECRET: SECRET, POSTERN_ENV: "staging" };
  await site.succeeds(`deploy --url ${APP_URL}`, env);
  expect([...site.account.workers.keys()]).toEqual(["postern-acme-web-app-staging"]);
  await site.refuses(`deploy --url ${APP_URL} --prune --yes`, "no postern.toml", env);

  site.account.addZone("example.org", { accountId: "another" });
  await site.refuses(`deploy --url ${APP_URL}`, ["CLOUDFLARE_ACCOUNT_ID", "another"], env);
});

test("a deploy mends what was changed behind its back", async () => {
  const site = await createSite({ "postern.toml": toml(SUPPORT) });
  await site.succeeds("deploy");
  const before = site.bindings();
  const worker = site.account.workers.get(WORKER);
  worker.bindings.find(({ name }) => name === "POSTERN_CONFIG").text = "{spoiled";
  worker.bindings.find(({ name }) => name === "POSTERN_FINGERPRINTS").text = '{"code":"older"}';
  worker.bindings.push({ type: "plain_text", name: "STRAY", text: "x" });
  site.zone.rules[0].enabled = false;
  const { stdout } = await site.succeeds("deploy");
  expect(stdout).toMatch(/changes the code[\s\S]*changes POSTERN_CONFIG[\s\S]*removes STRAY/);
  expect(site.bindings()).toEqual(before);
  expect(site.zone.actionFor("support@in.example.com")).toEqual(TO_WORKER);
});

test("a plan says which settings change, and from what to what", async () => {
  const sales = (fate) => `[[env.production.target]]\nmatch = "sales@*"\n${fate}`;
  const site = await createSite({ "postern.toml": toml(sales('url = "https://crm.example.com/in"')) });
  await site.succeeds("deploy");
  site.write("postern.toml", toml(`timeout_seconds = 5\n${sales("drop = true")}`));
  expect(JSON.parse((await site.succeeds("deploy --dry-run --json")).stdout).changes[0].details).toEqual([
    "changes POSTERN_CONFIG",
    "target[sales@*].url: https://crm.example.com/in → not set",
    "timeout_seconds: not set → 5",
    "target[sales@*].drop: not set → true",
  ]);
});

test("a configuration beyond 5 KB arrives whole", async () => {
  const senders = Array.from({ length: 600 }, (_, n) => `*@spam-${n}.example`);
  const site = await createSite({
    "postern.toml": toml(`[env.production.policy]\nblock_senders = ${JSON.stringify(senders)}`),
  });
  await site.succeeds("deploy");
  expect(site.bindings()).toHaveProperty("POSTERN_CONFIG_3");
  expect(joinConfig(site.bindings())).toEqual({ policy: { block_senders: senders } });
});

describe("URLs", () => {
  test("must be https, wherever they are", async () => {
    const site = await createSite();
    await site.refuses("deploy --url http://app.example.com/in", "must be https");
    await site.refuses("deploy --url http://localhost:3000/in", "--tunnel");
    site.write("postern.toml", toml('[[env.production.target]]\nmatch = "a@*"\nurl = "http://b.example.com"'));
    await site.refuses("deploy", "the target a@*");
    expect(await site.run("deploy --url app.example.com")).toMatchObject({ code: 2, writes: [] });
  });

  test("a new host needs --yes, and a new path does not", async () => {
    const target = (host) => toml(`[[env.production.target]]\nmatch = "a@*"\nurl = "https://${host}/in"`);
    const site = await createSite({ "postern.toml": target("a.example.com") });
    await site.succeeds("deploy");
    expect((await site.succeeds("deploy --url https://app.example.com/mail?key=hush")).output).not.toContain("hush");
    await site.refuses("deploy --url https://other.example.com/mail", [
      "from app.example.com to other.example.com",
      "--yes",
    ]);
    site.write("postern.toml", target("b.example.com"));
    await site.refuses("deploy", "from a.example.com to b.example.com");
    await site.succeeds("deploy --url https://other.example.com/mail --yes");
    expect(site.bindings().INGRESS_URL).toBe("https://other.example.com/mail");
  });
});

describe("secrets", () => {
  test("one that differs from the Worker's is refused, whatever the flags", async () => {
    const site = await createSite();
    await site.succeeds("deploy");
    await site.refuses("deploy --yes --force", "secret rotate", {
      CLOUDFLARE_INGRESS_SECRET: "another-secret-0123456789",
    });
    const midRotation = await site.succeeds("deploy", {
      CLOUDFLARE_INGRESS_SECRET: `another-secret-0123456789, ${SECRET}`,
    });
    expect(midRotation.writes).toEqual([]);
  });

  test("the one in .env never reaches production", async () => {
    const site = await createSite({ ".env.production": undefined, ".env": `CLOUDFLARE_INGRESS_SECRET=${SECRET}` });
    await site.refuses("deploy", ["CLOUDFLARE_INGRESS_SECRET is not set", ".env.production"]);
  });

  test("those that the file names are checked, uploaded, and uploaded again when they change", async () => {
    const lines = 'format = "discourse"\nsecret_env = "FORUM_KEY"\nheaders_env = { X-Gate = "GATE_KEY" }';
    const site = await createSite({ "postern.toml": toml(`${SUPPORT}\n${lines}`) });
    const keys = { FORUM_KEY: "forum-key-1", GATE_KEY: "gate-key-1" };
    await site.refuses("deploy", "FORUM_KEY, GATE_KEY");
    await site.refuses("deploy", "FORUM_KEY has the same value", { ...keys, FORUM_KEY: SECRET });
    await site.refuses("deploy", "GATE_KEY has the same value", { ...keys, GATE_KEY: SECRET });
    await site.refuses("deploy", "5 KB", { ...keys, GATE_KEY: "k".repeat(6000) });
    await site.succeeds("deploy", keys);
    await site.succeeds("deploy", { ...keys, GATE_KEY: "gate-key-2" });
    expect(site.bindings()).toMatchObject({ SECRET_FORUM_KEY: "forum-key-1", SECRET_GATE_KEY: "gate-key-2" });
  });

  test("one that the Worker could not use is refused, since it would hold up all mail", async () => {
    const lines = 'format = "json"\nsecret_env = "HOOK_KEY"\nheaders_env = { X-Gate = "GATE_KEY" }';
    const site = await createSite({ "postern.toml": toml(lines) });
    const keys = { HOOK_KEY: `whsec_${btoa("a key of twenty-four byt")}`, GATE_KEY: "gate-key-1" };
    for (const [name, value, expected] of [
      ["HOOK_KEY", "my-own-password", /HOOK_KEY .*whsec_/],
      ["GATE_KEY", "two\nlines", /GATE_KEY .*ASCII/],
      ["GATE_KEY", "“pasted”", /GATE_KEY .*ASCII/],
    ]) {
      expect((await site.refuses("deploy", expected, { ...keys, [name]: value })).output).not.toContain(value);
    }
    await site.succeeds("deploy", keys);
  });

  test("an error that quotes them is shown without them", async () => {
    const site = await createSite();
    site.cloudflare.intercept = ({ method }, answer) =>
      method === "PUT" ? failure({ status: 400, code: 10021, message: `Bad ${SECRET} from ${TOKEN}` }) : answer();
    const { code, stdout } = await site.run("deploy --json");
    expect(code).toBe(1);
    expect(JSON.parse(stdout).error.message).toContain("Bad [secret] from [secret] (10021)");
  });
});

describe("tokens", () => {
  test("the management token wins over the sending one", async () => {
    const site = await createSite();
    await site.succeeds("deploy", {
      CLOUDFLARE_MANAGEMENT_TOKEN: `Bearer ${TOKEN} `,
      CLOUDFLARE_API_TOKEN: "for-sending",
    });
    await site.refuses("deploy", "does not accept the token", { CLOUDFLARE_API_TOKEN: "for-sending" });
    await site.refuses("deploy", "no Cloudflare token", { CLOUDFLARE_API_TOKEN: undefined });
    await site.refuses("deploy", "Copy the token again", { CLOUDFLARE_API_TOKEN: `${TOKEN}\nmore` });
  });

  test.each([
    ["Workers Scripts Write", "Workers Scripts > Edit"],
    ["Zone Read", "Zone > Zone > Read"],
    ["DNS Read", "DNS > Read"],
    ["Zone Settings Read", "Zone Settings > Edit"],
    ["Email Routing Rules Read", "Email Routing Rules > Edit"],
  ])("one without %s is told so", async (permission, named) => {
    const site = await createSite({ "postern.toml": toml(SUPPORT) });
    site.account.addToken(TOKEN, { without: [permission] });
    await site.refuses("deploy", named);
  });
});

describe("ownership", () => {
  test.each([
    [[{ type: "plain_text", name: "THEIRS", text: "x" }], "was not deployed by Postern"],
    [[{ type: "plain_text", name: "POSTERN_OWNER", text: "acme-production/x" }], "belongs to acme-production/x"],
  ])("another's Worker is replaced only with --force", async (bindings, found) => {
    const site = await createSite();
    site.account.addWorker(WORKER, bindings);
    await site.refuses("deploy --yes", [found, "--force"]);
    await site.refuses("destroy --yes --force", found);
    await site.refuses("route add a@mail.example.com --force", found);
    expect((await site.succeeds("deploy --force")).stdout).toMatch(new RegExp(`${found}.*${bindings[0].name}`));
    expect(site.bindings().POSTERN_OWNER).toBe("acme/production");
  });

  test("a rule that is taken stops the deploy before the Worker is uploaded", async () => {
    const site = await createSite({
      "postern.toml": toml('addresses = ["a@mail.example.com", "ceo@mail.example.com"]'),
    });
    site.zone.addRule("ceo@mail.example.com", "forward", "ceo@example.org");
    await site.refuses("deploy --yes", "forwards mail to ceo@example.org");
  });

  test("environments keep to their own Worker and rules", async () => {
    const staging = (address) => toml(`${SUPPORT}\n[env.staging]\nurl = "${APP_URL}"\naddresses = ["${address}"]`);
    const site = await createSite({
      "postern.toml": staging("stage@in.example.com"),
      ".env.staging": "CLOUDFLARE_INGRESS_SECRET=the-staging-secret-0123",
    });
    expect(await site.run("deploy")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--env production or --env staging"),
    });
    await site.succeeds("deploy --env production");
    const production = structuredClone([site.account.workers.get(WORKER), site.zone.rules[0]]);

    await site.succeeds("deploy --env staging --prune --yes");
    site.write("postern.toml", staging("support@in.example.com"));
    await site.refuses("deploy --env staging --yes", `the Worker ${WORKER}`);
    await site.refuses("route remove support@in.example.com --env staging --yes", "not ours");
    await site.succeeds("destroy --env staging --yes");
    expect([...site.account.workers.values(), ...site.zone.rules]).toEqual(production);
  });

  test("a service binding needs its Worker", async () => {
    const site = await createSite({ "postern.toml": toml('service = "web"') });
    await site.refuses("deploy", "Deploy the app first");
    site.account.addWorker("web");
    await site.succeeds("deploy");
    expect(site.bindings().APP).toEqual({ type: "service", name: "APP", service: "web" });
  });
});

test("--prune removes what the file once listed, in any zone, and nothing else", async () => {
  const site = await createSite({
    "postern.toml": toml(
      'addresses = ["a@mail.example.com", "b@mail.example.com", "c@example.org"]\ncatch_all = ["example.org"]',
    ),
  });
  const other = site.account.addZone("example.org").route("example.org");
  site.zone.addRule("ceo@mail.example.com", "drop");
  await site.succeeds("deploy");
  await site.succeeds("route add by-hand@mail.example.com");

  site.write("postern.toml", toml('addresses = ["a@mail.example.com"]'));
  expect(await site.succeeds("deploy")).toMatchObject({
    writes: [],
    stdout: expect.stringContaining("b@mail.example.com is still routed"),
  });
  await site.refuses("deploy --prune", "--yes");
  await site.succeeds("deploy --prune --yes");
  expect(site.zone.rules.map(({ matchers }) => matchers[0].value.split("@")[0])).toEqual(["ceo", "a", "by-hand"]);
  expect(other).toMatchObject({ rules: [], catchAll: { enabled: false, actions: [{ type: "drop" }] } });
});

test("destroy removes our rules, then our Worker, and never DNS", async () => {
  const site = await createSite({ "postern.toml": toml(SUPPORT) });
  site.zone.addRule("ceo@mail.example.com", "drop");
  await site.succeeds("deploy");
  const { records, rules } = structuredClone({ records: site.zone.records, rules: site.zone.rules });
  site.account.addZone("closed.example");
  site.account.addToken(TOKEN, { zones: ["example.com"] });

  await site.refuses("destroy", "--yes");
  const { writes, stdout } = await site.succeeds("destroy --yes");
  expect(stdout).toContain("cannot read the rules of closed.example");
  expect(tails(writes)).toEqual([`DELETE ${rules[1].id}`, `DELETE ${WORKER}`]);
  expect(site.zone).toMatchObject({ enabled: true, records, rules: [rules[0]] });
  expect((await site.succeeds("destroy")).writes).toEqual([]);
});

describe("what a real account may answer", () => {
  const routed = (address) => createSite({ "postern.toml": toml(`addresses = ["${address}"]`) });

  test("a pending zone is refused, with the name servers to set", async () => {
    const site = await routed("a@in.example.com");
    site.zone.status = "pending";
    await site.refuses("deploy --yes", "ada.ns.cloudflare.com and bob.ns.cloudflare.com");
  });

  test("an address over 90 characters is refused", async () => {
    await (await routed(`${"a".repeat(60)}@${"b".repeat(18)}.example.com`)).refuses("deploy --yes", "91 characters");
  });

  test("the plan for a subdomain names another provider's MX on the apex", async () => {
    const { stdout } = await (await routed("a@in.example.com")).succeeds("deploy --dry-run");
    expect(stdout).toMatch(/MX 10 mx.provider.example.*may refuse/);
  });

  test("an account with no workers.dev subdomain is offered one", async () => {
    const site = await createSite();
    site.account.workersDevLabel = undefined;
    expect((await site.run("deploy")).stderr).toMatch(/10063.*\n.*--workers-dev NAME/);
    expect((await site.run("deploy --workers-dev taken")).stderr).toContain("Choose another");
    expect(site.account.workers.size).toBe(0);
    await site.succeeds("deploy --workers-dev Acme.workers.dev");
    expect(site.account.workersDevLabel).toBe("acme");
  });

  test("only a 403 that says so is blamed on a permission", async () => {
    const site = await createSite();
    const refusing = (code) => () => failure({ status: 403, code, message: "Not today" });
    site.cloudflare.intercept = refusing(4242);
    expect((await site.refuses("deploy", "Not today (4242)")).stderr).not.toMatch(/permission|token/);
    site.cloudflare.intercept = refusing(10000);
    await site.refuses("deploy", ["Workers Scripts > Edit", "Workers role Admin"]);
  });
});

test("a plan shows nested settings and new targets, but no key that a URL holds", async () => {
  const settings = (key, bytes) =>
    `store = true\nalert_url = "https://chat.example.com/${key}"\npolicy = { max_bytes = ${bytes} }`;
  const site = await createSite({
    "postern.toml": toml(settings("hush1", 100), "https://app.example.com/in?key=hush1"),
  });
  await site.succeeds("deploy");
  const target = '\ntarget = [{ match = "a@*", drop = true }]';
  site.write("postern.toml", toml(settings("hush2", 200) + target, "https://app.example.com/in?key=hush2"));
  const { output } = await site.succeeds("deploy");
  for (const line of ["policy.max_bytes: 100 → 200", "alert_url: https://chat", "from now on: a@* is dropped"])
    expect(output).toContain(line);
  expect(output).not.toContain("hush");
});
