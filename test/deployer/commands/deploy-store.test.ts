import { statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createSite, SECRET, serveCounts, toml, WORKER } from "../site.js";

const SPOOL = toml('on_failure = "spool"\naddresses = ["a@mail.example.com"]');

async function withStore() {
  const site = await createSite({ "postern.toml": SPOOL });
  await site.succeeds("deploy");
  return site;
}

test("a deploy creates the bucket, the ledger, the token and the address", async () => {
  const site = await createSite({ "postern.toml": SPOOL });
  await site.succeeds("deploy --dry-run");
  expect(site.variables()).not.toHaveProperty("POSTERN_ADMIN_TOKEN");

  const { output } = await site.succeeds("deploy");
  expect(output).toContain(`The admin API is at https://${WORKER}.acme.workers.dev`);
  expect(site.bindings()).toMatchObject({
    MAIL: { type: "r2_bucket", bucket_name: WORKER },
    LEDGER: { type: "durable_object_namespace", class_name: "Ledger" },
    PUBLIC_URL: `https://${WORKER}.acme.workers.dev`,
    ADMIN_TOKEN: site.variables().POSTERN_ADMIN_TOKEN,
  });
  expect(site.account.workers.get(WORKER)).toMatchObject({ classes: ["Ledger"], onWorkersDev: true });
  expect(statSync(join(site.root, ".env.production")).mode & 0o777).toBe(0o600);
  expect(site.read(".gitignore")).toBe(".env.production\n");
  expect((await site.succeeds("deploy")).writes).toEqual([]);
});

test("a deploy from where the admin token is not known keeps it", async () => {
  const site = await withStore();
  const token = site.bindings().ADMIN_TOKEN;
  site.write(".env.production", `CLOUDFLARE_INGRESS_SECRET=${SECRET}`);
  expect((await site.succeeds("deploy")).writes).toEqual([]);
  await site.succeeds("deploy --url https://app.example.com/elsewhere");
  expect(site.bindings().ADMIN_TOKEN).toBe(token);
  await site.succeeds("deploy", { POSTERN_ADMIN_TOKEN: "a-new-admin-token" });
  expect(site.bindings().ADMIN_TOKEN).toBe("a-new-admin-token");
});

test.each([
  [{ hasR2: false }, /10042[\s\S]*Open R2 in the dashboard/],
  [{ workersDevLabel: undefined }, "--workers-dev NAME"],
])("an account with %j is told what to do", async (state, advice) => {
  const site = await createSite({ "postern.toml": SPOOL });
  Object.assign(site.account, state);
  await site.refuses("deploy", advice);
});

describe.each(["deploy --yes", "destroy --yes"])("giving the store up with %s", (command) => {
  test("is refused while mail is undelivered or may be, unless forced", async () => {
    const site = await withStore();
    site.write("postern.toml", toml());
    await site.refuses(command, ["could not be checked", "--force"]);
    serveCounts(site, { pending: 2 });
    await site.refuses(command, "2 messages pending");
    await site.refuses(command, "refused the admin token", { POSTERN_ADMIN_TOKEN: "wrong" });
    serveCounts(site, { parked: 1 });
    await site.refuses(command, "1 parked");
    expect((await site.succeeds(`${command} --force`)).stdout).toContain("will not be delivered");
    expect([...site.account.buckets]).toEqual([WORKER]);
  });
});

test("a store that is taken over keeps its bucket, since the ledger refers to the mail there", async () => {
  const site = await createSite({ "postern.toml": SPOOL });
  site.account.buckets.add("older-mail");
  site.account.addWorker(WORKER, [
    { type: "r2_bucket", name: "MAIL", bucket_name: "older-mail" },
    { type: "durable_object_namespace", name: "LEDGER", class_name: "Ledger" },
  ]);
  Object.assign(site.account.workers.get(WORKER), { classes: ["Ledger"], tag: "v1" });
  await site.succeeds("deploy --force");
  expect(site.bindings().MAIL.bucket_name).toBe("older-mail");
  expect([...site.account.buckets]).toEqual(["older-mail"]);
});

test("an empty store can be turned off, and on again", async () => {
  const site = await withStore();
  const before = site.bindings();
  serveCounts(site, { delivered: 5 });
  site.write("postern.toml", toml());
  await site.succeeds("deploy");
  expect(site.bindings()).not.toHaveProperty("MAIL");
  expect(site.account.workers.get(WORKER).onWorkersDev).toBe(false);
  site.write("postern.toml", SPOOL);
  await site.succeeds("deploy");
  expect(site.bindings()).toEqual(before);
});

test("mail that arrives during a destroy saves the Worker", async () => {
  const site = await withStore();
  serveCounts(site);
  site.cloudflare.intercept = ({ method }, answer) => {
    if (method === "DELETE") serveCounts(site, { pending: 1 });
    return answer();
  };
  expect(await site.run("destroy --yes")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("1 message pending"),
  });
  expect(site.account.workers.has(WORKER)).toBe(true);
});
