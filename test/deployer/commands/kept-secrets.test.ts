// An upload that keeps a secret which is not at hand. Cloudflare can only copy it from the newest upload.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { failure } from "../../support/cloudflare-api/index.js";
import { createSite, SECRET, serveCounts, serveInbox, toml, WORKER } from "../site.js";

const NEW = "the-next-secret-9876543210";
const ONLY_INGRESS = `CLOUDFLARE_INGRESS_SECRET=${SECRET}\n`;
const SETTINGS = 'store = true\ntarget = [{ match = "agent@*", pull = true }]';

async function deployed() {
  const site = await createSite({ "postern.toml": toml(SETTINGS) });
  serveInbox(site, [NEW, SECRET]);
  serveCounts(site);
  await site.succeeds("deploy");
  const { ADMIN_TOKEN, SECRET_POSTERN_PULL_TOKEN } = site.bindings();
  return { ...site, tokens: { ADMIN_TOKEN, SECRET_POSTERN_PULL_TOKEN }, saved: site.read(".env.production") };
}

test("tokens that are not at hand are kept, also after a rollback that left them alone", async () => {
  const site = await deployed();
  site.write(".env.production", ONLY_INGRESS);
  site.write("postern.toml", toml(`timeout_seconds = 1\n${SETTINGS}`));
  await site.succeeds("deploy");
  await site.succeeds("rollback");
  await site.succeeds("deploy");
  expect(site.bindings()).toMatchObject(site.tokens);
  await site.succeeds("rollback");
  await site.succeeds("secret rotate", { CLOUDFLARE_INGRESS_SECRET: `${NEW},${SECRET}` });
  expect(site.bindings()).toMatchObject({ ...site.tokens, INGRESS_SECRET: NEW });
  // The setting that was rolled back does not come back with the rotation.
  expect(site.bindings().POSTERN_CONFIG).not.toContain("timeout_seconds");
});

test.each([
  ["POSTERN_ADMIN_TOKEN", "secret rotate --admin-token"],
  ["POSTERN_PULL_TOKEN", "set a new one"],
])("a %s that was rolled back never comes back", async (variable, ifLost) => {
  const site = await deployed();
  await site.succeeds("deploy", { [variable]: "the-token-that-was-rolled-back" });
  await site.succeeds("rollback --yes");
  site.write(".env.production", ONLY_INGRESS);
  const rotating = { CLOUDFLARE_INGRESS_SECRET: `${NEW},${SECRET}` };
  site.write("postern.toml", toml(SETTINGS));
  expect((await site.succeeds("deploy")).writes).toEqual([]);

  site.write("postern.toml", toml(`timeout_seconds = 1\n${SETTINGS}`));
  await site.refuses("deploy --yes --force", [`Set ${variable}`, "rolled back", ifLost]);
  await site.refuses("secret rotate --yes", `Set ${variable}`, rotating);
  await site.refuses("secret rotate --yes", `Set ${variable}`, {
    ...rotating,
    [variable]: "the-token-that-was-rolled-back",
  });

  site.write(".env.production", site.saved);
  await site.succeeds("secret rotate", rotating);
  expect(site.bindings()).toMatchObject({ ...site.tokens, INGRESS_SECRET: NEW });
});

test("nor does an ingress secret, which is found in a list", async () => {
  const site = await deployed();
  await site.succeeds("secret rotate", { CLOUDFLARE_INGRESS_SECRET: `${NEW},${SECRET}` });
  await site.succeeds("rollback --yes");
  await site.refuses("secret rotate --admin-token --yes", "Set CLOUDFLARE_INGRESS_SECRET", {
    CLOUDFLARE_INGRESS_SECRET: NEW,
  });
  expect(site.read(".env.production")).toBe(site.saved);
  await site.succeeds("secret rotate --admin-token --yes", { CLOUDFLARE_INGRESS_SECRET: `${NEW},${SECRET}` });
  expect(site.bindings().INGRESS_SECRET).toBe(SECRET);
});

test("what was added in the dashboard is kept by a rotation, but not guessed at after a rollback", async () => {
  const site = await deployed();
  const added = [
    { type: "secret_text", name: "THEIRS", text: "their-secret" },
    { type: "kv_namespace", name: "CACHE", namespace_id: "1" },
  ];
  site.account.workers.get(WORKER).bindings.push(...added);
  await site.succeeds("secret rotate --admin-token --yes");
  expect(site.account.workers.get(WORKER).bindings).toEqual(expect.arrayContaining(added));
  await site.succeeds("rollback --yes");
  await site.refuses("secret rotate --admin-token --yes", ["THEIRS", "postern deploy"]);
});

describe("the saved admin token still opens the store when a rotation", () => {
  const down = () => failure({ status: 500, code: 10013, message: "Down" }, { "Retry-After": "0" });

  test.each([
    ["is refused by Cloudflare", 1, () => down()],
    ["loses Cloudflare's answer", 0, (answer) => answer().then(down)],
  ])("%s", async (_, code, upload) => {
    const site = await deployed();
    site.cloudflare.intercept = ({ method }, answer) => (method === "PUT" ? upload(answer) : answer());
    const ended = await site.run("secret rotate --admin-token --yes");
    expect(site.variables().POSTERN_ADMIN_TOKEN).toBe(site.bindings().ADMIN_TOKEN);
    expect(ended.code).toBe(code);
  });

  test("cannot save the new one", async () => {
    const site = await deployed();
    rmSync(join(site.root, ".gitignore"), { force: true });
    mkdirSync(join(site.root, ".gitignore"));
    expect(await site.run("secret rotate --admin-token --yes")).toMatchObject({ code: 1, writes: [] });
    expect(site.variables().POSTERN_ADMIN_TOKEN).toBe(site.bindings().ADMIN_TOKEN);
  });
});
