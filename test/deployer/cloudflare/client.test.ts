import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ruleFor } from "../../../deployer/account/routing/rules.js";
import { Cloudflare } from "../../../deployer/cloudflare/api.js";
import { ApiClient } from "../../../deployer/cloudflare/client.js";
import { ACCOUNT_ID, failure, startCloudflare, TOKEN } from "../../support/cloudflare-api/index.js";

/** The first calls get `faults`, in order. Waits are recorded and not waited for. */
async function client(...faults) {
  const standIn = await startCloudflare();
  onTestFinished(standIn.close);
  const quiet = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => quiet.mockRestore());
  standIn.intercept = (_, answer) => faults.shift()?.(answer) ?? answer();
  standIn.account.addWorker("w");
  const waits = [];
  const transport = new ApiClient({
    baseUrl: standIn.env.CLOUDFLARE_API_BASE_URL,
    token: TOKEN,
    sleep: async (ms) => waits.push(ms),
  });
  return {
    ...standIn,
    waits,
    api: new Cloudflare(transport, ACCOUNT_ID),
    zone: standIn.account.addZone("example.com"),
  };
}

const RULE = ruleFor("a@example.com", "w", "acme/production", "route add");
const limited = (after) => () =>
  failure({ status: 429, code: 971, message: "Slow down" }, after && { "Retry-After": after });
const badGateway = () => new Response("<html>Bad gateway</html>", { status: 502 });
const reset = () => "reset";
const answerLost = (answer) => answer().then(reset);

describe("lists", () => {
  test.each([0, 48, 49, 50, 149])("%i rules and the catch-all are all read", async (count) => {
    const { api, zone } = await client();
    for (let n = 0; n < count; n++) zone.addRule(`a${n}@example.com`, "drop");
    expect(new Set((await api.rules(zone)).map(({ id }) => id)).size).toBe(count + 1);
  });

  test("pages that are smaller than was asked for are followed", async () => {
    const page = (result) => () => Response.json({ success: true, result, result_info: { per_page: 2 } });
    const { api } = await client(page([1, 2]), page([3, 4]), page([5]));
    expect(await api.zones()).toEqual([1, 2, 3, 4, 5]);
  });
});

test.each([
  ["success: false", () => failure({ status: 200, code: 1234, message: "No\u001b[2J" }), "HTTP 200, No [2J (1234)"],
  ["a page", () => new Response("<html>Sign in</html>"), "not JSON"],
  ["nothing", () => new Response(""), "not JSON"],
  ["null", () => new Response("null"), "not JSON"],
])("a 200 with %s is a failure", async (_, fault, message) => {
  await expect((await client(fault)).api.zones()).rejects.toThrow(message);
});

describe("retries", () => {
  test("429 waits as asked, up to a cap, even for a write", async () => {
    const { api, zone, waits } = await client(
      limited("7"),
      limited("86400"),
      limited(new Date(0).toUTCString()),
      limited("soon"),
    );
    await api.createRule(zone, RULE);
    expect(waits).toEqual([7000, 60_000, 0, 16_000]);
    expect(zone.rules).toHaveLength(1);
  });

  test.each([
    ["rate_limit", limited()],
    ["server", badGateway],
    ["network", reset],
  ])("a %s failure is outlasted four times, but not five", async (code, fault) => {
    expect(await (await client(...Array(4).fill(fault))).api.zones()).toHaveLength(1);
    await expect((await client(...Array(5).fill(fault))).api.zones()).rejects.toMatchObject({ code });
  });

  test.each([badGateway, reset])("a write that may not be safe to repeat is not repeated", async (fault) => {
    const { api, zone, calls } = await client(fault, fault);
    await expect(api.createRule(zone, RULE)).rejects.toMatchObject({
      hint: expect.stringContaining("Run the command again"),
    });
    await expect(api.enableRouting(zone, zone.name)).rejects.toThrow("enable Email Routing");
    expect(calls).toHaveLength(2);
  });

  test("a repeated write that finds itself already done has succeeded", async () => {
    const { api, account } = await client(answerLost, undefined, answerLost);
    await api.createBucket("mail");
    await api.deleteWorker("w");
    expect([account.buckets.size, account.workers.size]).toEqual([1, 0]);
  });

  test("a Worker that routing cannot see yet is waited for, for half a minute", async () => {
    const { api, zone, account, waits } = await client();
    account.workers.get("w").unseen = 21;
    await expect(api.createRule(zone, RULE)).rejects.toThrow("2016");
    expect(waits).toEqual(Array(10).fill(3000));
    await api.createRule(zone, RULE);
    expect(zone.rules).toHaveLength(1);
  });
});

test("a 403 names the permission, and is not retried", async () => {
  const { api, zone, account, calls } = await client();
  account.addToken(TOKEN, { without: ["Email Routing Rules Write"] });
  await expect(api.createRule(zone, RULE)).rejects.toMatchObject({
    code: "authentication",
    hint: expect.stringContaining("Email Routing Rules > Edit"),
  });
  expect(calls).toHaveLength(1);
});
