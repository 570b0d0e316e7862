// What an operator tries soon after the first deploy.
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { createSite, serveCounts, serveInbox, toml } from "../site.js";

const target = (match: string, keys: string) => `[[env.production.target]]\nmatch = "${match}"\n${keys}\n`;

test("a second target with the same match is said to get no mail, and still deploys", async () => {
  const targets = ["old", "new"].map((app) => target("support@*", `url = "https://${app}.example.com/in"`));
  const site = await createSite({
    "postern.toml": toml(`addresses = ["support@in.example.com"]\n${targets.join("")}`),
  });
  for (const app of ["app", "old", "new"]) serveInbox(site, undefined, `${app}.example.com`);
  const said = /target\[1\].*support@\*.* can never get mail.*\s+.*change the first one's url/;

  const { stdout, stderr } = await site.succeeds("deploy");
  expect(stdout).toContain("support@* goes to https://old.example.com/in");
  expect(stdout).not.toContain("goes to https://new.example.com");
  expect(stderr).toMatch(said);
  expect((await site.succeeds("deploy --dry-run")).stdout).toMatch(said);
  expect((await site.succeeds("doctor")).stdout).toMatch(new RegExp(`warn +targets .*${said.source}`));
});

test("route add prints the line that keeps its route through a destroy", async () => {
  const site = await createSite({ "postern.toml": toml('addresses = ["a@mail.example.com"]') });
  site.account.addZone("example.org");
  await site.succeeds("deploy");
  const lineFor = async (command: string) =>
    /(?:addresses|catch_all) = .*/.exec((await site.succeeds(command)).stdout)?.[0];
  const lines = [await lineFor("route add B@mail.example.com"), await lineFor("route catch-all example.org --yes")];
  expect(parse(lines.join("\n"))).toEqual({
    addresses: ["a@mail.example.com", "b@mail.example.com"],
    catch_all: ["example.org"],
  });
  const lost = /postern.toml does not list b@mail.example.com, \*@example.org/;
  expect((await site.succeeds("destroy --dry-run")).stdout).toMatch(lost);

  site.write("postern.toml", toml(lines.join("\n")));
  expect(await lineFor("route add b@mail.example.com")).toBeUndefined();
  expect((await site.succeeds("destroy --yes")).stdout).not.toContain("does not list");
  await site.succeeds("deploy --yes");
  expect(JSON.parse((await site.succeeds("route list --json")).stdout).routes).toHaveLength(3);
});

test("init teaches addresses, and not route add", async () => {
  const site = await createSite({ "postern.toml": undefined });
  const { stdout } = await site.succeeds("init --url https://app.example.com/inbound");
  expect(stdout).toMatch(/addresses = \[/);
  expect(stdout).not.toContain("route add");
});

test.each([
  ["an unknown key", 'ulr = "https://staging.example.com/in"', "env.staging.ulr is not a setting"],
  ["keys that conflict", 'pull = true\nformat = "json"', "env.staging.format cannot be used"],
])("%s in staging's table stops only the commands for staging", async (_, lines, mistake) => {
  const site = await createSite({
    "postern.toml": toml(`addresses = ["a@mail.example.com"]\n[env.staging]\n${lines}`),
  });
  serveInbox(site);
  for (const line of ["deploy --env production", "doctor", "rollback --list"]) {
    expect((await site.succeeds(line)).stderr).toContain(`Warning: postern.toml: ${mistake}`);
  }
  await site.refuses("deploy --env staging", `Error: postern.toml: ${mistake}`);
  await site.refuses("init", mistake);
  // Production is not the only one left to choose.
  expect((await site.run("deploy")).stderr).toContain("Which environment?");
});

test("a mistake outside every environment stops them all", async () => {
  const site = await createSite({ "postern.toml": `store = true\n${toml()}` });
  await site.refuses("deploy --env production", "store is not a setting");
});

test("a workers.dev name that was just claimed is said to take minutes", async () => {
  const site = await createSite({ "postern.toml": toml('store = true\naddresses = ["a@mail.example.com"]') });
  Object.assign(site.account, { workersDevLabel: undefined, workersDevLagMs: 600_000 });
  site.cloudflare.servesWorkersDev = true;
  serveInbox(site);
  const slow = /workers\.dev.* can take (?:a few|several) minutes to answer/;
  const { stderr } = await site.succeeds("deploy --workers-dev acme");
  expect(stderr).toMatch(slow);
  expect(stderr).not.toContain("could not be woken");
  for (const line of ["doctor", "mail list"]) expect((await site.run(line)).output, line).toMatch(slow);

  site.cloudflare.servesWorkersDev = false;
  serveCounts(site);
  expect((await site.succeeds("deploy")).output).not.toMatch(slow);
});
