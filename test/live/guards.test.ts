// What keeps the live test from touching anything unasked. Whole runs are in test/interop/live.test.ts.
import { expect, onTestFinished, test, vi } from "vitest";
import { TOKEN } from "../support/cloudflare-api/index.js";
import { openAccount, requireSpare } from "./account.js";
import { dnsChanges } from "./clean-up.js";
import { accessFrom, checkStandInFlags } from "./options.js";
import { rehearsal } from "./rehearsal.js";
import { NotTried, Report } from "./report.js";

const domain = "example.com";
const GIVEN = { POSTERN_LIVE_TOKEN: "a-token", CLOUDFLARE_API_BASE_URL: undefined, CI: undefined };

test.each([
  [{ POSTERN_LIVE_TOKEN: undefined, CLOUDFLARE_MANAGEMENT_TOKEN: "in-use" }, { domain }, "needs both"],
  [{ POSTERN_LIVE_TOKEN: " " }, { domain }, "needs both"],
  [{}, {}, "needs both"],
  [{ POSTERN_LIVE_TOKEN: "two words" }, { domain }, "no token has"],
  [{}, { domain: "https://example.com/" }, "not a domain"],
  [{}, { domain, clean: "acme" }, "a run's name"],
  [{}, { domain, fault: ["no-events"] }, "goes with --stand-in"],
  [{ CI: "true" }, { domain }, "In CI"],
  [{ CLOUDFLARE_API_BASE_URL: "" }, { domain }, "not the address of a stand-in"],
  [{ CLOUDFLARE_API_BASE_URL: "http://127.0.0.1:80@example.com/" }, { domain }, "not the address of a stand-in"],
])("with %o and %o, it aims at nothing", (env, flags, why) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const [name, value] of Object.entries({ ...GIVEN, ...env })) vi.stubEnv(name, value);
  expect(() => accessFrom(flags)).toThrow(why);
});

test("--stand-in takes no domain, and only faults that there are", () => {
  expect(() => checkStandInFlags({ domain })).toThrow("of its own");
  expect(() => checkStandInFlags({ fault: ["typo"] })).toThrow(/"typo".*throw-bounces/);
});

test("it calls nobody without its own token, and changes nothing until it has said what and been told yes", async () => {
  const { cloudflare, run } = await rehearsal();
  const refused = await run("--yes", { POSTERN_LIVE_TOKEN: "", CLOUDFLARE_API_TOKEN: TOKEN });
  expect([refused.code, cloudflare.calls]).toEqual([2, []]);

  const { code, output } = await run();
  expect(output).toMatch(/will make these.*-production, with a bucket.*-app.*rule for live-\w+@.*Email Routing on/s);
  expect(output).toContain("Add --yes");
  expect([code, cloudflare.writes()]).toEqual([1, []]);
});

test("a zone that carries mail is refused", async () => {
  const { cloudflare, zone } = await rehearsal();
  const access = { token: TOKEN, baseUrl: cloudflare.env.CLOUDFLARE_API_BASE_URL, domain: `in.${domain}` };
  const check = async () => requireSpare(await openAccount(access, "live-00000000"));
  await check();
  zone.catchAll.enabled = true;
  await expect(check()).rejects.toThrow("the rule for *@example.com");
  zone.addRule("live-0a1b2c3d@example.com", "worker", "postern-live-0a1b2c3d-production");
  await expect(check()).rejects.toMatchObject({ hint: expect.stringContaining("--clean live-0a1b2c3d") });
  zone.addRecord("MX", domain, "mx.provider.example");
  await expect(check()).rejects.toThrow("Another provider");
});

test("a DNS record that Cloudflare has added or removed is told", async () => {
  const { cloudflare, zone } = await rehearsal();
  const access = { token: TOKEN, baseUrl: cloudflare.env.CLOUDFLARE_API_BASE_URL, domain };
  const account = await openAccount(access, "live-00000000");
  expect(await dnsChanges(account)).toEqual([]);
  zone.records = [];
  zone.addRecord("TXT", domain, "v=spf1");
  expect(await dnsChanges(account)).toEqual(["added: example.com TXT v=spf1", "removed: example.com A 192.0.2.1"]);
});

test("the report has each step under its result, and hides secrets", async () => {
  const written = [];
  for (const stream of [process.stdout, process.stderr]) {
    const spy = vi.spyOn(stream, "write").mockImplementation((text) => written.push(text) > 0);
    onTestFinished(() => spy.mockRestore());
  }
  const fails = () => Promise.reject(new Error(`It said hunter2 and ${"a".repeat(64)}.\u001b[2J`));
  const cannot = () => Promise.reject(new NotTried("No mail."));
  const steps = [
    ["A.", () => "3 ms."],
    ["B.", fails],
    ["C.", () => {}, fails],
    ["D.", cannot],
    ["E.", () => {}, cannot],
  ];
  const report = new Report(new Set(["hunter2"]));
  await report.tryAll(steps, {}, new AbortController().signal);
  written.length = 0;
  report.finish({}, [], { left: [], dns: [] });
  expect(written.join("").replace(/\s+/g, " ")).toMatch(
    /^ Held \(1\) A. 3 ms. Did not hold \(1\) B. It said \[secret\] and \[secret\].* Not tried \(3\) C. This had to hold first: B. D. E. No mail. It has cleaned up. $/,
  );
  expect(written.join("")).not.toContain("\u001b");
});
