import { expect, test } from "vitest";
import { createSite, WORKER } from "../site.js";

const config = (...lines: string[]) =>
  ['name = "acme"', "[env.production]", 'url = "https://app.example.com/inbound"', ...lines].join("\n");
const [STORE, OFFLOAD, VERIFY] = ["store = true", "offload = true", "policy = { verify = true }"];

test.each([
  ["together", [[STORE, OFFLOAD]], "v1+offload"],
  ["the store first", [[STORE], [STORE, OFFLOAD]], "v1+offload"],
  ["offload first, and off for a while", [[OFFLOAD], [], [STORE, OFFLOAD]], "offload+v1"],
])("each class is created once: %s", async (_, steps, tag) => {
  const site = await createSite({ "postern.toml": config() });
  for (const lines of steps) {
    site.write("postern.toml", config(...lines));
    await site.succeeds("deploy");
  }
  const worker = site.cloudflare.account.workers.get(WORKER);
  expect([worker.tag, worker.classes.toSorted()]).toEqual([tag, ["Ledger", "Offload"]]);
  expect(site.bindings()).toMatchObject({ OFFLOAD: { class_name: "Offload" }, LEDGER: { class_name: "Ledger" } });
  expect((await site.succeeds("deploy")).writes).toEqual([]);
});

test("doctor recommends offload for costly mail, and a rollback stops at the deploy that added the class", async () => {
  const advice = "set offload = true";
  const site = await createSite({ "postern.toml": config() });
  await site.succeeds("deploy");
  expect((await site.run("doctor")).output).not.toContain(advice);
  site.write("postern.toml", config(VERIFY));
  await site.succeeds("deploy");
  expect((await site.run("doctor")).output).toContain(advice);

  site.write("postern.toml", config(VERIFY, OFFLOAD));
  expect((await site.succeeds("deploy")).output).toContain("will not roll back");
  expect((await site.run("doctor")).output).not.toMatch(/set offload|differs|lacks/);
  await site.refuses("rollback", "before offload was first turned on");

  site.write("postern.toml", config(VERIFY));
  await site.succeeds("deploy");
  await site.refuses("rollback 2", "before offload was first turned on");
  expect((await site.succeeds("rollback")).output).toContain("offload: not set → true");
});
