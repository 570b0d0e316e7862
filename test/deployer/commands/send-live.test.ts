import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { run, tempFolder } from "../../support/command.js";
import { json, refusal, startSendingApi } from "../../support/sending-api.js";
import { eventually } from "../../support/worker.js";
import { createSite, serveInbox, toml } from "../site.js";

const TOKEN = "made-up-token";
const queued = { message_id: "<Zk3q@example.com>", queued: ["ada@example.org"] };

async function sendLive(flags, { files = {}, answer = json(200, { success: true, result: queued }), env } = {}) {
  const { baseUrl, requests } = await startSendingApi([answer]);
  const { root: cwd } = tempFolder({ ".env": `CLOUDFLARE_API_TOKEN=${TOKEN}\nCLOUDFLARE_ACCOUNT_ID=acct\n`, ...files });
  const result = await run(`send --live --to ada@example.org ${flags}`.trim(), {
    cwd,
    env: { CLOUDFLARE_API_BASE_URL: baseUrl, ...env },
  });
  expect(result.output).not.toContain(TOKEN);
  return { ...result, requests };
}

test("sends a test message from the environment's send_from, with the sending token", async () => {
  const files = { "postern.toml": '[env.production]\nsend_from = "app@example.com"\n', "a.txt": "hi" };
  expect(await sendLive("--attach a.txt", { files, env: { CLOUDFLARE_MANAGEMENT_TOKEN: "other" } })).toMatchObject({
    code: 0,
    stdout: "queued  ada@example.org\nMessage-ID: <Zk3q@example.com>\n",
    requests: [
      {
        url: "/client/v4/accounts/acct/email/sending/send",
        authorization: `Bearer ${TOKEN}`,
        body: {
          from: "app@example.com",
          to: ["ada@example.org"],
          subject: "A test message",
          attachments: [{ content: "aGk=", type: "text/plain" }],
        },
      },
    ],
  });
});

test("sends a file as it is, from its author", async () => {
  const raw = "From: App <app@example.com>\r\nSubject: Hi\r\n\r\nHello.\r\n";
  const { stdout, requests } = await sendLive("a.eml --json", { files: { "a.eml": raw } });
  expect(requests[0].body).toEqual({ from: "app@example.com", recipients: ["ada@example.org"], mime_message: raw });
  expect(JSON.parse(stdout)).toMatchObject({ messageId: "Zk3q@example.com", queued: ["ada@example.org"] });
});

test.each([
  [
    "a bounce",
    json(200, { success: true, result: { permanent_bounces: ["ada@example.org"] } }),
    "bounced  ada@example.org",
  ],
  ["a refusal", refusal(403, 10102), "Email Sending: Edit"],
  ["an unknown outcome", refusal(500, 10002), "may have gone"],
])("fails on %s, having asked once", async (_what, answer, said) => {
  const { code, output, requests } = await sendLive("--from app@example.com", { answer });
  expect([code, output, requests.length]).toEqual([1, expect.stringContaining(said), 1]);
});

test.each([
  ["", {}, 2, "Add --from"],
  ["--from app", {}, 2, '"app" is not one address'],
  ["--from app@example.com --smtp-port 25", {}, 2, "cannot be used with"],
  ["--from app@example.com", { "postern.toml": "[env.staging]\n[env.production]\n" }, 2, "Which environment?"],
  ["--from app@example.com", { ".env": "" }, 1, "set CLOUDFLARE_API_TOKEN"],
])("sends nothing for %j with %j", async (flags, files, code, said) => {
  expect(await sendLive(flags, { files })).toMatchObject({ code, stderr: expect.stringContaining(said), requests: [] });
});

test("the stand-in sends what `send --live` and an app's sender give it", async () => {
  const site = await createSite({ "postern.toml": toml('addresses = ["support@in.example.com"]'), "a.txt": "hi" });
  site.zone.sendingDomains.push("example.com");
  const handled = serveInbox(site);
  await site.succeeds("deploy");
  await site.succeeds("send --live --from app@example.com --to support@in.example.com --subject Grüße --attach a.txt");
  await eventually(() => expect(handled).toMatchObject([{ subject: "Grüße", attachments: [{ filename: "a.txt" }] }]));

  // With no baseUrl, as in a shell that has the stand-in's variables.
  const app = `import { createSender } from "postern-mail/send";
    const { CLOUDFLARE_ACCOUNT_ID: accountId, CLOUDFLARE_API_TOKEN: apiToken } = process.env;
    const from = { name: "Acme", address: "app@example.com" };
    await createSender({ accountId, apiToken }).send({ from, to: "ada@example.org", bcc: "support@in.example.com", subject: "Blind", text: "Hi." });`;
  await promisify(execFile)(process.execPath, ["--input-type=module", "-e", app], { env: site.cloudflare.env });
  await eventually(() => expect(handled[1]).toMatchObject({ subject: "Blind", from: { name: "Acme" } }));
  expect(site.account.sent[1].recipients).toEqual(["ada@example.org", "support@in.example.com"]);
  expect(handled[1].headers.has("bcc")).toBe(false);
});
