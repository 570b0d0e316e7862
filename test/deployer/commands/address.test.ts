// Managed addresses and kept mail, through the built command.
import { parse } from "dotenv";
import { expect, test } from "vitest";
import { createClient } from "../../../app-adapters/client/index.js";
import { createSender } from "../../../app-adapters/send/index.js";
import { at } from "../../support/addresses.js";
import { run, runRefused, startDev, tempFolder } from "../../support/command.js";
import { eventually } from "../../support/worker.js";

const MANAGED = `keep = true\nmanaged = true\naddresses = ["${at("t")}"]\n`;

async function startLocal(toml = `[env.development]\n${MANAGED}`, flags = "") {
  const { root: cwd, read } = tempFolder({ "postern.toml": toml });
  const dev = await startDev(`--worker-port 0 ${flags}`.trim(), { cwd });
  const postern = (line) => run(line, { cwd });
  const json = async (line) => JSON.parse((await postern(`${line} --local --json`)).stdout);
  return { dev, read, postern, json };
}

test("an address is made, changed, given a new token and erased in local mode, with no set-up", async () => {
  const { dev, read, postern, json } = await startLocal();
  const { POSTERN_URL: url, POSTERN_ADMIN_TOKEN } = parse(read(".env.development"));
  expect(dev.seen.output).not.toContain(POSTERN_ADMIN_TOKEN);
  expect(dev.seen.stderr).toContain("mail is kept in the store, if it is for a managed address");

  const [create, send] = [...dev.seen.stderr.matchAll(/npx postern (.*)/g)].map(([, line]) => line);
  const early = await postern(`${send} --text Hi`);
  expect(early).toMatchObject({ code: 1, stderr: expect.stringContaining(`address create --local ${at("t+ada")}`) });
  const [, token] = /^Token +(pa_\w+)$/m.exec((await postern(create)).stdout);
  expect((await postern(`${send} --text Hi`)).stdout).toMatch(/^kept/);
  expect((await createClient({ url, token }).waitFor()).text.trim()).toBe("Hi");

  const flags = "--expires-in 90s --send reply --allow *@example.org --allow a@b.example --max-sent-per-hour 0";
  const made = await json(`address create ${at("t+*")} ${flags}`);
  expect(made).toMatchObject({ send: "reply", allow: ["*@example.org", "a@b.example"], maxSentPerHour: 0 });
  expect(Date.parse(made.expiresAt) - Date.parse(made.createdAt)).toBe(90_000);
  const { token: _, mcpServers, ...settings } = made;
  expect(mcpServers.postern.env).toEqual({ POSTERN_URL: url, POSTERN_ADDRESS_TOKEN: made.token });
  expect(await json(`address update ${made.address} --send any`)).toEqual({ ...settings, send: "any" });
  expect(await json(`address update ${made.address} --expires-in never --no-allow`)).toMatchObject({
    expiresAt: null,
    allow: [],
  });

  const rotated = await json(`address token ${at("T+Ada")}`);
  await expect(createClient({ url, token }).address()).rejects.toMatchObject({ status: 401 });
  expect(await createClient({ url, token: rotated.token }).count()).toMatchObject({ count: 1 });

  const erase = `address close ${at("t+ada")} --erase --local`;
  expect(await postern(erase)).toMatchObject({ code: 1, stderr: expect.stringContaining("--yes") });
  expect((await json("address list")).addresses).toHaveLength(2);
  expect(await postern(`${erase} --yes`)).toMatchObject({ code: 0, stdout: expect.stringContaining("is erased") });
  const admin = createClient({ url, token: POSTERN_ADMIN_TOKEN });
  expect(await admin.count({ status: "kept" })).toMatchObject({ count: 0 });
  expect(await json(`address close ${made.address}`)).toMatchObject({ status: "closed" });
  expect((await postern("address list --local")).stderr).toContain("No open addresses.");
  expect((await postern("address list --all --local")).stdout).toMatch(
    / closed .*\nt\+ada@\S+ +erased .* never +none\n$/,
  );

  const unrouted = await postern(`address create ${at("other")} --local`);
  expect(unrouted).toMatchObject({ code: 1, stderr: expect.stringContaining("to addresses") });
});

test("the mail commands tell one address's mail from its neighbour's", async () => {
  const { read, postern, json } = await startLocal();
  const { POSTERN_URL: url, POSTERN_ADMIN_TOKEN: token, POSTERN_SEND_URL } = parse(read(".env.development"));
  const admin = createClient({ url, token });
  for (const name of ["t+acme", "t+acme2"]) await admin.addresses.create({ address: at(name) });
  await postern(`send --to ${at("t+acme")} --to ${at("t+acme+x")} --to ${at("t+acme2")} --subject First`);
  // What the app sends to a kept address comes back in, and what it sends to anyone else does not.
  const to = ["ada@example.org", at("t+acme2")];
  await createSender({ baseUrl: POSTERN_SEND_URL }).send({ from: "app@example.com", to, subject: "Own", text: "Hi" });
  await eventually(async () => expect((await admin.count({ subject: "Own" })).count).toBe(1));
  expect(await json(`mail wait --address ${at("t+acme2")} --from app@`)).toMatchObject({ subject: "Own" });

  const recipients = async (flags) => (await json(`mail list ${flags}`)).messages.map(({ envelope }) => envelope.to);
  expect(await recipients(`--recipient ${at("T+Acme")}`)).toEqual([at("t+acme")]);
  expect(await recipients(`--address ${at("t+acme")}`)).toEqual([at("t+acme+x"), at("t+acme")]);
  const [{ id }] = (await admin.list({ recipient: at("t+acme+x") })).messages;
  await admin.markDone([id]);
  expect(await recipients("--done")).toEqual([at("t+acme+x")]);
  expect(await recipients("--no-done")).toHaveLength(3);
  expect((await postern(`mail show ${id} --local`)).stdout).toMatch(/Address +t\+acme@\S+\nDone +yes/);

  expect(await json(`mail delete --address ${at("t+acme")} --no-done --yes`)).toMatchObject({ deleted: 1 });
  expect(await postern(["mail", "delete", "--address", "", "--yes", "--local"])).toMatchObject({ code: 2 });
  expect(await admin.count()).toMatchObject({ count: 3 });
});

test("postern dev makes no admin token that a deploy would lock production's owners out with", async () => {
  const { read, json } = await startLocal(`[env.production]\n${MANAGED}`, "--env production");
  expect(Object.keys(parse(read(".env.production")))).toEqual(["CLOUDFLARE_INGRESS_SECRET"]);
  expect(await json(`address create ${at("t+a")}`)).toMatchObject({ status: "open" });
});

test.each([
  ["address create a@example.com --expires-in 60", "such as 90s"],
  ["address create a@example.com --expires-in 0m", "such as 90s"],
  ["address create a@example.com --send all", "none, approve, reply, any"],
  ["address update a@example.com --local", "What should change?"],
  ["address list --data x --env production", "cannot be used with"],
  ["mail list --local --sent --no-done", "cannot be used with"],
  ["mail wait --sent --target default", "cannot be used with"],
])("%s is wrong usage", async (line, said) => {
  expect(await runRefused(line, { cwd: tempFolder().root })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(said),
  });
});
