import { describe, expect, test } from "vitest";
import { failure } from "../../support/cloudflare-api/index.js";
import { createSite, SECRET, serveInbox, toml } from "../site.js";

const NEW = "the-next-secret-9876543210";
const listing = (...secrets) => `# Mail\nCLOUDFLARE_INGRESS_SECRET=${secrets.join(",")}\nOTHER=kept\n`;

async function deployed(lines = "", env = {}) {
  const site = await createSite({ "postern.toml": toml(lines), ".env.production": listing(SECRET) });
  await site.succeeds("deploy", env);
  serveInbox(site);
  return site;
}

test("a new secret is saved first, and the Worker switches only once the app accepts it", async () => {
  const site = await deployed("store = true");
  const [file, bindings] = [site.read(".env.production"), site.bindings()];
  expect((await site.succeeds("secret rotate --dry-run")).writes).toEqual([]);
  expect(site.read(".env.production")).toBe(file);

  expect(await site.run("secret rotate --yes")).toMatchObject({
    code: 1,
    writes: [],
    stdout: expect.stringMatching(/still signs with the old one\.\nNext: /),
    stderr: "",
  });
  const [fresh, old] = site.variables().CLOUDFLARE_INGRESS_SECRET.split(",");
  expect([fresh, old]).toEqual([expect.stringMatching(/^[0-9a-f]{64}$/), SECRET]);
  expect((await site.succeeds("deploy")).writes).toEqual([]);

  // A change that has not been deployed must not ride along.
  site.write("postern.toml", toml("", "https://other.example.com/in"));
  const handled = serveInbox(site, `${fresh},${old}`);
  expect((await site.succeeds("secret rotate")).writes).toHaveLength(1);
  expect(site.bindings()).toEqual({ ...bindings, INGRESS_SECRET: fresh, POSTERN_FINGERPRINTS: expect.any(String) });
  expect(site.read(".env.production")).toBe(file.replace(SECRET, fresh));
  expect(handled).toEqual([]);

  site.write("postern.toml", toml("store = true"));
  expect((await site.succeeds("deploy")).writes).toEqual([]);
  await site.refuses("deploy", "secret rotate", { CLOUDFLARE_INGRESS_SECRET: SECRET });
});

test("every app that shares the secret must accept it", async () => {
  const site = await deployed('[[env.production.target]]\nmatch = "b@*"\nurl = "https://b.example.com/in"');
  site.write(".env.production", listing(NEW, SECRET));
  serveInbox(site, [NEW, SECRET]);
  serveInbox(site, SECRET, "b.example.com");
  await site.refuses("secret rotate --yes", "https://b.example.com/in refused the signature");
});

test("an app that cannot confirm it needs --yes", async () => {
  const site = await deployed();
  site.write(".env.production", listing(NEW, SECRET));
  site.cloudflare.hosts.set("app.example.com", () => new Response(null, { status: 401 }));
  await site.refuses("secret rotate", ["did not confirm", "secret unchecked", "--yes"]);
  await site.succeeds("secret rotate --yes");
  expect(site.bindings().INGRESS_SECRET).toBe(NEW);
});

test("a switch whose answer was lost is finished by a rerun", async () => {
  const site = await deployed();
  site.write(".env.production", listing(NEW, SECRET));
  serveInbox(site, [NEW, SECRET]);
  site.cloudflare.intercept = async ({ method }, answer) => {
    const response = await answer();
    return method === "PUT" ? failure({ status: 500, code: 10013, message: "Down" }, { "Retry-After": "0" }) : response;
  };
  expect((await site.run("secret rotate")).code).toBe(1);
  expect((await site.succeeds("secret rotate")).writes).toEqual([]);
  expect(site.read(".env.production")).toBe(listing(NEW));
});

test("OLD,NEW is not taken for a finished rotation", async () => {
  const site = await deployed();
  site.write(".env.production", listing(SECRET, NEW));
  await site.refuses("secret rotate --yes", "put it first");
  expect(site.read(".env.production")).toBe(listing(SECRET, NEW));
});

test("in CI the secrets come from the environment, and no file is written", async () => {
  const site = await deployed();
  await site.refuses("secret rotate", "openssl rand", { CLOUDFLARE_INGRESS_SECRET: SECRET });
  serveInbox(site, [NEW, SECRET]);
  await site.succeeds("secret rotate", { CLOUDFLARE_INGRESS_SECRET: `${NEW}, ${SECRET}` });
  expect(site.bindings().INGRESS_SECRET).toBe(NEW);
  expect(site.read(".env.production")).toBe(listing(SECRET));
});

test("a secret that is lost here can still be replaced", async () => {
  const site = await deployed();
  site.write(".env.production", "");
  expect(JSON.parse((await site.run("secret rotate --json")).stdout)).toMatchObject({
    applied: false,
    waitingFor: "app",
    notes: [expect.any(String), expect.stringContaining("Add it to the app's")],
  });
  const fresh = site.variables().CLOUDFLARE_INGRESS_SECRET;
  serveInbox(site, [fresh, SECRET]);
  await site.succeeds("secret rotate");
  expect(site.bindings().INGRESS_SECRET).toBe(fresh);
});

describe("a signing secret that secret_env names", () => {
  const OWN = 'secret_env = "APP_SECRET"';

  test("changes with a deploy, once the app accepts it", async () => {
    const site = await deployed(OWN, { APP_SECRET: "app-secret-one" });
    const both = { APP_SECRET: "app-secret-two,app-secret-one" };
    serveInbox(site, "app-secret-one");
    await site.refuses("deploy --yes", "does not know the new APP_SECRET", both);
    site.cloudflare.hosts.clear();
    await site.refuses("deploy", ["did not confirm", "--yes"], both);
    serveInbox(site, both.APP_SECRET);
    expect((await site.succeeds("deploy", both)).stdout).toContain("changes SECRET_APP_SECRET");
    expect(site.bindings().SECRET_APP_SECRET).toBe("app-secret-two");
  });

  test("is checked as well when it takes the ingress secret's place", async () => {
    const site = await deployed();
    site.write("postern.toml", toml(OWN));
    await site.refuses("deploy --yes", "does not know the new APP_SECRET", { APP_SECRET: "app-secret-one" });
  });
});
