import { describe, expect, test } from "vitest";
import { createSite, TO_WORKER, toml, WORKER } from "../site.js";

async function deployed() {
  const site = await createSite();
  site.account.addWorker(WORKER, [{ type: "plain_text", name: "POSTERN_OWNER", text: "acme/production" }]);
  return site;
}

test("a rule needs the Worker first", async () => {
  await (await createSite()).refuses("route add a@in.example.com", "postern deploy --env production");
});

test("add, list and remove", async () => {
  const site = await deployed();
  const apex = structuredClone(site.zone.records.filter(({ name }) => name === "example.com"));
  const added = await site.succeeds(["route", "add", " Support <Help@Deep.In.Example.COM> "]);
  expect(added.writes[0].json).toEqual({ name: "deep.in.example.com" });
  expect(site.zone.actionFor("help+1@deep.in.example.com")).toEqual(TO_WORKER);
  expect(site.zone.records.filter(({ name }) => name === "example.com")).toEqual(apex);
  expect((await site.succeeds("route add help@deep.in.example.com")).writes).toEqual([]);

  expect(JSON.parse((await site.succeeds("route list --json")).stdout).routes).toEqual([
    { address: "help@deep.in.example.com", zone: "example.com", enabled: true, origin: "route add" },
  ]);
  await site.refuses("route remove help@deep.in.example.com", "--yes");
  await site.succeeds("route remove help@deep.in.example.com --yes");
  expect(site.zone.rules).toEqual([]);
  expect((await site.succeeds("route remove help@deep.in.example.com")).writes).toEqual([]);
});

test.each(["xn--bcher-kva.example", "bücher.example"])(
  "an international domain, which Cloudflare calls %s",
  async (spelling) => {
    const site = await deployed();
    const zone = site.account.addZone("xn--bcher-kva.example");
    site.cloudflare.intercept = async ({ path }, answer) =>
      path === "/zones" ? new Response((await (await answer()).text()).replace(zone.name, spelling)) : answer();
    await site.succeeds("route add Info@BÜCHER.example --yes");
    expect(zone.actionFor("info@xn--bcher-kva.example")).toEqual(TO_WORKER);
  },
);

test("what is not one address, or not ours to route, is explained", async () => {
  const site = await deployed();
  expect(await site.run("route add *@in.example.com")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("catch-all"),
  });
  expect(await site.run("route add support")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("one literal address"),
  });
  site.account.addZone("example.org", { accountId: "another" });
  await site.refuses("route add a@in.example.org", "No zone for in.example.org");
});

describe("other people's mail", () => {
  test.each([
    ["a@example.com", [], "MX 10 mx.provider.example"],
    ["a@in.example.com", ["MX", "in.example.com", "mx.other.example"], "mx.other.example"],
    ["a@in.example.com", ["MX", "in.example.com", "."], "MX 10 ."],
    ["a@in.example.com", ["MX", "in.example.com", "mx.cloudflare.net.other.example"], "other.example"],
    ["a@in.example.com", ["CNAME", "in.example.com", "host.example"], "CNAME host.example"],
    ["a@in.example.com", ["NS", "in.example.com", "ns.example"], "NS ns.example"],
  ])("no flag routes %s over %j", async (address, record, found) => {
    const site = await deployed();
    if (record.length > 0) site.zone.addRecord(...record);
    await site.refuses(`route add ${address} --yes --force`, [found, "subdomain"]);
  });

  test.each([
    ["MX", "mx.provider.example"],
    ["A", "192.0.2.1"],
  ])("a name that a wildcard %s record answers for needs --yes", async (type, content) => {
    const site = await deployed();
    site.zone.addRecord(type, "*.example.com", content);
    await site.refuses("route add a@x.in.example.com", ["wildcard", content, "--yes"]);
  });

  test("another's rule is found on any page, in any case, and taken only with --force", async () => {
    const site = await deployed();
    for (let n = 0; n < 120; n++) site.zone.addRule(`person${n}@mail.example.com`, "drop");
    site.zone.addRule("CEO@mail.example.com", "forward", "boss@example.org", { enabled: false, priority: 7 });
    await site.refuses("route add ceo@mail.example.com --yes", [
      "forwards mail to boss@example.org (disabled)",
      "--force",
    ]);
    await site.refuses("route add person1+x@mail.example.com --yes", "falls under the rule person1@mail.example.com");
    expect((await site.succeeds("route add ceo@mail.example.com --force")).stdout).toContain("boss@example.org");
    expect(site.zone.rules.at(-1)).toMatchObject({ enabled: true, priority: 7, actions: [TO_WORKER] });
  });
});

describe("a zone with routing off", () => {
  test.each([
    ["example.org", {}],
    ["in.example.org", { name: "in.example.org" }],
  ])("enabling %s needs --yes, and reports what was added to the apex", async (name, body) => {
    const site = await deployed();
    const zone = site.account.addZone("example.org");
    await site.refuses(`route add a@${name}`, ["SPF and DKIM records at the apex", "--yes"]);
    const { writes, stderr } = await site.succeeds(`route add a@${name} --yes`);
    expect(writes[0].json).toEqual(body);
    expect(stderr).toContain('Cloudflare added to example.org: TXT "v=spf1');
    expect(zone.actionFor(`a@${name}`)).toEqual(TO_WORKER);
  });

  test.each(["example.org", "in.example.org"])(
    "a second SPF record on %s is reported, and a rerun finishes",
    async (name) => {
      const site = await deployed();
      const zone = site.account.addZone("example.org").addRecord("TXT", name, '"v=spf1 include:provider.example -all"');
      const { code, stdout, stderr } = await site.run("route add a@in.example.org --yes");
      expect(code).toBe(1);
      expect(stdout).toContain(` ${name} already has an SPF record`);
      expect(stderr).toContain(`Error: ${name} now has 2 SPF records`);
      await site.succeeds("route add a@in.example.org");
      expect(zone.actionFor("a@in.example.org")).toEqual(TO_WORKER);
    },
  );

  test.each([
    ["removed", (zone) => zone.records.shift()],
    ["added", (zone) => zone.addRecord("MX", zone.name, "route1.mx.cloudflare.net")],
    [
      "removed by a call that then failed",
      (zone) => {
        zone.records.shift();
        throw new Error("Half done");
      },
    ],
  ])("an apex MX that was %s is reported with what to restore", async (_, afterEnabling) => {
    const site = await deployed();
    site.account.addZone("example.org", { afterEnabling }).addRecord("MX", "example.org", "mx.provider.example");
    const { code, stderr } = await site.run("route add a@in.example.org --yes");
    expect(code).toBe(1);
    expect(stderr).toMatch(/changed the MX records of example\.org[\s\S]*They were: MX 10 mx\.provider\.example/);
  });

  test("error 2008 gives the dashboard's steps", async () => {
    const site = await deployed();
    const zone = site.account
      .addZone("example.org", { refusesBesideForeignMx: true })
      .addRecord("MX", "example.org", "mx.provider.example");
    const { code, stderr } = await site.run("route add a@in.example.org --yes");
    expect(code).toBe(1);
    expect(stderr).toMatch(/Do not delete them[\s\S]*Email Service > Email Routing[\s\S]*spare domain/);
    expect(zone.records).toHaveLength(1);
  });
});

test.each(["example.org", "in.example.org"])(
  "%s is enabled once, even if its MX records are not listed",
  async (name) => {
    const site = await deployed();
    site.account.addZone("example.org", { hidesManagedRecords: true });
    await site.succeeds(`route add a@${name} --yes`);
    expect((await site.succeeds(`route add a@${name}`)).writes).toEqual([]);
  },
);

describe("catch-all", () => {
  test("says that it is zone-wide, and can be removed", async () => {
    const site = await deployed();
    const zone = site.account.addZone("example.org").route("example.org");
    expect((await site.succeeds("route catch-all @Example.org")).stdout).toContain("zone-wide");
    expect(zone.actionFor("anyone@example.org")).toEqual(TO_WORKER);
    await site.succeeds("route remove example.org --yes");
    expect(zone.actionFor("anyone@example.org")).toBeUndefined();
  });

  test("on a subdomain it must be forced, and once only", async () => {
    const site = await deployed();
    await site.refuses("route catch-all in.example.com --yes", ["cannot be limited to in.example.com", "zone-wide"]);
    await site.succeeds("route catch-all in.example.com --force");
    expect(site.zone.actionFor("anyone@in.example.com")).toEqual(TO_WORKER);
    site.write("postern.toml", toml('catch_all = ["in.example.com"]'));
    await site.succeeds("deploy --prune --yes");
    expect((await site.succeeds("deploy --prune --yes")).writes).toEqual([]);
    expect(site.zone.catchAll).toMatchObject({ enabled: true, name: "Postern acme/production (postern.toml)" });
  });

  test("one that is in use is taken only with --force", async () => {
    const site = await deployed();
    const zone = site.account.addZone("example.org").route("example.org");
    Object.assign(zone.catchAll, { enabled: true, actions: [{ type: "forward", value: ["all@example.net"] }] });
    await site.refuses("route catch-all example.org --yes", "all@example.net");
    await site.refuses("route remove example.org --yes", "not ours");
    expect((await site.succeeds("route add a@example.org --dry-run")).stdout).toContain("falls under the catch-all");
    expect((await site.succeeds("route catch-all example.org --force")).stdout).toContain("all@example.net");
  });
});

test("destroy says so when it cannot see the zone of a listed address", async () => {
  const site = await createSite();
  await site.succeeds("deploy");
  site.write("postern.toml", toml('addresses = ["a@mail.example.com", "a@in.unseen.example"]'));
  const { stdout } = await site.succeeds("destroy --dry-run");
  expect(stdout.match(/sees no zone for [\w.]+/g)).toEqual(["sees no zone for in.unseen.example"]);
});

test("a mailbox's pattern in place of an address is told what to route", async () => {
  const site = await createSite();
  const { code, stderr } = await site.run("route add ticket+:id@in.example.com");
  expect([code, stderr]).toEqual([2, expect.stringContaining("takes every +tag")]);
});
