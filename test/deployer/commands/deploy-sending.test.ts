import { expect, test } from "vitest";
import { TOKEN } from "../../support/cloudflare-api/index.js";
import { parseConfigFile } from "../../support/config-file.js";
import { createSite, SECRET, serveCounts, serveInbox, toml, WORKER } from "../site.js";

const SENDS = 'sending = true\nsend_from = "app@example.com"\non_failure = "defer"';
const OWN = "ps_a-token-of-my-own-0123456789";

async function sendingSite(lines = "", files = {}) {
  const site = await createSite({ "postern.toml": toml(`${SENDS}\n${lines}`), ...files });
  site.zone.sendingDomains.push("example.com");
  serveInbox(site);
  serveCounts(site);
  return site;
}

test("a deploy binds EMAIL and makes the send token, which is kept, rotated and rolled back", async () => {
  // What is in .env is a laptop's.
  const site = await sendingSite('addresses = ["a@mail.example.com"]', { ".env": `POSTERN_SEND_TOKEN=${OWN}` });
  const { output } = await site.succeeds("deploy");
  expect(output).toContain("it sends mail from example.com, mail.example.com");
  expect(output).toContain(`POSTERN_SEND_URL=https://${WORKER}.acme.workers.dev/client/v4\n`);
  const { POSTERN_SEND_TOKEN: token, POSTERN_ADMIN_TOKEN } = site.variables();
  expect(token).toMatch(/^ps_[0-9a-f]{64}$/);
  expect(site.bindings()).toMatchObject({ SEND_TOKEN: token, EMAIL: { type: "send_email" } });
  expect(JSON.parse(site.bindings().POSTERN_CONFIG)).toMatchObject({
    send_from: "app@example.com",
    addresses: ["a@mail.example.com"],
  });
  expect(site.cloudflare.calls.filter(({ path }) => /queues|subscriptions/.test(path))).toEqual([]);

  await site.refuses("deploy", "must start with ps_", { POSTERN_SEND_TOKEN: OWN.slice(3) });
  await site.refuses("deploy", "at least 16", { POSTERN_SEND_TOKEN: "ps_short" });
  await site.refuses("deploy", "same value", { POSTERN_ADMIN_TOKEN: token });
  await site.refuses("secret rotate --admin-token --yes", "same value", { POSTERN_ADMIN_TOKEN: token });
  await site.refuses("secret rotate --send-token --yes", "same value", { POSTERN_SEND_TOKEN: SECRET });

  // A colleague who lacks the token leaves it as it is, and can replace it.
  site.write(".env.production", `CLOUDFLARE_INGRESS_SECRET=${SECRET}\nPOSTERN_ADMIN_TOKEN=${POSTERN_ADMIN_TOKEN}\n`);
  site.write("postern.toml", toml(SENDS));
  expect((await site.succeeds("deploy")).stdout).toContain('addresses: ["a@mail.example.com"] → not set');
  expect(site.bindings().SEND_TOKEN).toBe(token);
  await site.refuses("secret rotate --send-token", "the app can send nothing until");
  await site.succeeds("secret rotate --send-token --yes");
  const rotated = site.variables().POSTERN_SEND_TOKEN;
  expect([rotated === token, rotated.slice(0, 3)]).toEqual([false, "ps_"]);
  expect(site.bindings()).toMatchObject({ SEND_TOKEN: rotated, ADMIN_TOKEN: POSTERN_ADMIN_TOKEN });

  await site.refuses("rollback", "POSTERN_SEND_TOKEN goes back to what it was");
  await site.succeeds("rollback --yes");
  expect((await site.run("doctor")).stdout).toMatch(/FAIL +sending +POSTERN_SEND_TOKEN is not the token/);
  await site.refuses("secret rotate --admin-token --yes", ["POSTERN_SEND_TOKEN cannot be kept", "--send-token"]);
  await site.succeeds("secret rotate --send-token --yes");
  expect(site.bindings().EMAIL).toEqual({ type: "send_email", name: "EMAIL" });

  site.write("postern.toml", toml("store = true"));
  await site.refuses("deploy", "The Worker stops sending");
  await site.succeeds("deploy --yes");
  expect(Object.keys(site.bindings()).filter((name) => /EMAIL|SEND/.test(name))).toEqual([]);
  await site.refuses("secret rotate --send-token --yes", "does not send");
});

test("without sending, POSTERN_SEND_TOKEN is a name like any other", async () => {
  const named = 'secret_env = "POSTERN_SEND_TOKEN"';
  const site = await createSite({ "postern.toml": toml(named), ".env": "POSTERN_SEND_TOKEN=the-app's-own-secret" });
  await site.succeeds("deploy");
  expect(site.bindings().SECRET_POSTERN_SEND_TOKEN).toBe("the-app's-own-secret");
  expect(() => parseConfigFile(toml(`${named}\n${SENDS}`), "postern.toml")).toThrow("needs POSTERN_SEND_TOKEN for");
});

test("doctor checks each domain with whichever token may ask, and held mail is not forgotten", async () => {
  const site = await sendingSite('addresses = ["a@mail.example.com"]');
  await site.succeeds("deploy");
  const env = { CLOUDFLARE_API_TOKEN: "", CLOUDFLARE_MANAGEMENT_TOKEN: TOKEN };
  serveCounts(site, {}, { held: 2 });
  const { stdout } = await site.succeeds("doctor", env);
  expect(stdout).toMatch(/ok +sending +Mail can be sent from example.com.\nwarn +sending +mail.example.com is not set/);
  expect(stdout).toMatch(/warn +store +2 messages held.*\n.*mail list --status held/);
  expect(stdout).not.toContain("differs");
  await site.refuses("destroy --yes", "2 messages held");

  site.zone.sendingDomains = ["mail.example.com"];
  expect((await site.run("doctor", env)).stdout).toMatch(/FAIL +sending +example.com is not set up/);
  site.account.addToken(TOKEN, { without: ["Email Sending Write"] });
  expect((await site.succeeds("doctor", env)).stdout).toMatch(
    /could not see whether example.com .*\n.*Email Sending > /,
  );
});

test("doctor --send goes through the Worker's binding, with no token of Cloudflare's for sending", async () => {
  const site = await sendingSite('addresses = ["a@mail.example.com"]');
  site.cloudflare.servesWorkersDev = true;
  await site.succeeds("deploy");
  site.account.addToken(TOKEN, { without: ["Email Sending Write"] });
  expect((await site.succeeds("doctor --send")).stdout).toMatch(/accepted a message.*Worker handled it.*app answered/s);
  expect(site.account.sent).toMatchObject([{ from: "app@example.com", recipients: ["a@mail.example.com"] }]);
});

test("logs shows what was sent, and each delivery event", async () => {
  const site = await sendingSite();
  await site.succeeds("deploy");
  const [id, recipients] = ["a".repeat(32), ["ada@example.org", "bob@example.org"]];
  const event = { event: "delivery", messageId: "m@example.com", at: "2026-12-24T10:00:00.000Z", reason: null };
  for (const entry of [
    { event: "sent", outcome: "sent", id, from: "app@example.com", recipients },
    { ...event, id, recipient: recipients[1], status: "bounced", reason: "550 No\r\nsuch user" },
    { ...event, recipient: "eve@example.org", status: "complained" },
  ]) {
    site.cloudflare.logs.add(WORKER, { line: JSON.stringify(entry) });
  }
  const shown = async (flags) => (await site.succeeds(`logs --since 1h ${flags}`)).stdout.match(/(?<=Z {2}).*/g).sort();
  expect(await shown("--to BOB@")).toEqual([
    "bounced    aaaaaaaa  delivery event for bob@example.org  550 No such user",
    "sent       aaaaaaaa  outgoing from app@example.com to ada@example.org, bob@example.org",
  ]);
  expect(await shown("--outcome complained")).toEqual(["complained  --------  delivery event for eve@example.org"]);
});
