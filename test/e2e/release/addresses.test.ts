// Managed addresses came after these releases, so their stores must take them on.
import { stringify } from "smol-toml";
import { expect, test } from "vitest";
import { startApp, verdict } from "../../support/app.js";
import { run, startDev } from "../../support/command.js";
import { eventually } from "../../support/worker.js";
import { unpack } from "./data-folder.js";
import { aimedAt, bytesOf, RELEASES } from "./releases.js";

test.each(RELEASES)("the store of $version goes on working when its target becomes managed", async (release) => {
  const { config, variables, messages } = release.recorded("ledger");
  const old = (name: string) => messages.find(({ detail }) => detail.envelope.to.startsWith(`${name}@`));
  const app = await startApp(verdict(200, "accept"));
  const project = unpack(release.read("data-folder.json.gz"));
  const { addresses: _, target = [], ...own } = aimedAt(app, config);
  const managed = (each) => (each.url ? { ...each, managed: true } : each);
  const targets = [{ match: "inbox@*", keep: true, managed: true }, ...target.map(managed)];
  project.write("postern.toml", stringify({ env: { development: { ...managed(own), target: targets } } }));
  const options = { cwd: project.root, env: variables };
  await startDev("--worker-port 0", options);
  const json = async (line: string, input?: Buffer) =>
    JSON.parse((await run(`${line} --json`, { ...options, input })).stdout);
  const send = async (to: string, raw: Buffer) => (await json(`send --to ${to}`, raw)).receipts[0].outcome;
  const idsOf = async (flags: string) => (await json(`mail list --local ${flags}`)).messages.map(({ id }) => id);

  // What the release accepted is still owed to the app, although no such address has been made.
  await eventually(async () => expect(await idsOf("--status delivered")).toContain(old("pending").detail.id));

  const [parked, raw] = [old("parked").detail, bytesOf(old("parked").raw)];
  const { to } = parked.envelope;
  await json(`address create ${to} --local`);
  expect(await idsOf(`--address ${to}`)).toEqual([]);
  expect(await idsOf(`--recipient ${to}`)).toEqual([parked.id]);
  expect(await send(to, raw)).toBe("delivered");
  expect(await idsOf(`--address ${to}`)).toHaveLength(1);
  expect(await json(`address close ${to} --erase --yes --local`)).toMatchObject({ status: "erased" });
  // The older copy had no owner, so it was not erased.
  const [id] = await idsOf(`--recipient ${to} --status parked`);
  expect((await run(`mail raw ${id} --local`, options)).bytes).toEqual(raw);

  expect(await send("inbox+1@in.example.com", raw)).toBe("refused");
  await json("address create inbox+1@in.example.com --local");
  expect(await send("inbox+1@in.example.com", raw)).toBe("kept");
});
