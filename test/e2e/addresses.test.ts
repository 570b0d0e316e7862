// Runs the sign-up example, and the guide to customers' addresses, as a reader would.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { parse } from "dotenv";
import { expect, onTestFinished, test } from "vitest";
import { createClient } from "../../app-adapters/client/index.js";
import { freePort } from "../../deployer/lib/ports.js";
import { at } from "../support/addresses.js";
import { run, startDev } from "../support/command.js";
import { filesIn, install, tomlIn } from "../support/guides.js";
import { typeCheck } from "../support/type-check.js";

async function startProject(files, toml) {
  const { root: cwd, write, read } = install(files);
  write("postern.toml", toml);
  await startDev("--worker-port 0", { cwd });
  const saved = parse(read(".env.development"));
  return { cwd, saved, admin: createClient({ url: saved.POSTERN_URL, token: saved.POSTERN_ADMIN_TOKEN }) };
}

test("the sign-up example runs twenty tests at once, each with an address that expires", async () => {
  const read = (name) => readFileSync(`examples/sign-up-test/${name}`, "utf8");
  const files = { "app.ts": read("app.ts"), "sign-up.test.ts": read("sign-up.test.ts") };
  const { cwd, admin } = await startProject(files, read("postern.toml"));
  const line = ["--env-file=.env.development", "--test-reporter=tap", "sign-up.test.js"];
  expect((await promisify(execFile)(process.execPath, line, { cwd, env: {} })).stdout).toContain("# pass 20");

  const [{ addresses }, { messages }] = [await admin.addresses.list(), await admin.list({ status: "kept" })];
  expect(addresses.filter(({ expiresAt }) => expiresAt)).toHaveLength(20);
  expect(messages.map(({ address }) => address).sort()).toEqual(addresses.map(({ address }) => address).sort());
});

test("the guide's app signs customers up, checks their forwarding, shows their log and offboards them", async () => {
  const [page, port] = ["docs/guides/customers.md", await freePort()];
  expect(typeCheck(filesIn(page))).toBe("");
  const { cwd, saved, admin } = await startProject(filesIn(page), tomlIn(page).replace("3000", String(port)));
  const env = { PORT: String(port), CLOUDFLARE_REPLY_SECRET: "reply" };
  const server = spawn(process.execPath, ["--env-file=.env.development", "server.js"], { cwd, env });
  onTestFinished(() => void server.kill());
  await once(server.stdout, "data");
  const call = (method, path) => fetch(`http://127.0.0.1:${port}/${path}`, { method });
  const pageOf = async (path) => (await call("GET", `customers/${path}`)).json();
  const send = async (local, subject) => (await run(`send --to ${at(local)} --subject ${subject}`, { cwd })).stdout;

  expect(await (await call("POST", "sign-up/acme")).json()).toEqual({ address: at("help+acme") });
  await call("POST", "sign-up/acme2");
  await send("help+acme", "Printer");
  await send("Help+ACME+billing", "Invoice");
  await send("help+acme2", "Order");
  expect(await send("help+initech", "Anyone")).toMatch(/^refused/);

  await call("POST", "customers/acme/forwarding/support@acme.example");
  const [{ id }] = JSON.parse((await run("mail list --local --sent --json", { cwd })).stdout).messages;
  const input = await (await fetch(new URL(`/outbox/${id}`, saved.POSTERN_SEND_URL))).text();
  for (const local of ["help+acme2", "help+acme"]) await run(`send --to ${at(local)}`, { cwd, input });
  expect(await pageOf("acme")).toMatchObject({
    forwardedFrom: "support@acme.example",
    tickets: ["Printer", "Invoice"],
    log: [{ status: "delivered" }, { subject: "Invoice" }, { subject: "Printer" }],
  });
  const neighbour = await pageOf("acme2");
  expect(neighbour.forwardedFrom).toBeUndefined();
  expect(neighbour.log).toMatchObject([{ reason: "The forwarding check is invalid." }, { subject: "Order" }]);
  expect((await pageOf("acme?search=Order")).log).toEqual([]);

  expect(await (await call("DELETE", "customers/acme")).json()).toEqual({ erased: true });
  const left = (await admin.list()).messages.map(({ envelope }) => envelope.to);
  expect(left).toEqual(["help+acme2", "help+initech", "help+acme2"].map(at));
  expect(await send("help+acme", "Late")).toMatch(/^refused/);
  await call("POST", "sign-up/acme");
  expect(await pageOf("acme")).toEqual({ tickets: [], log: [] });
});
