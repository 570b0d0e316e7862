// If the guard is broken, these tests still send nothing off the machine. Other hosts are named only in a process whose
// network is a stub. Elsewhere the address is 0.0.0.0, which the guard refuses and the system takes for this machine.
import { execFile, execFileSync, execSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { answer, startApp } from "../app.js";
import { run, startDev, tempFolder } from "../command.js";
import { startWorker } from "../worker.js";

const [REFUSED, PASSED] = ["A test may reach only loopback", "It got past the guard."];

/** Tries each way out to each host, and prints how that ended. */
const PROBE = `
import assert from "node:assert";
import { createSocket } from "node:dgram";
import dns, { resolveTxt } from "node:dns";
import { lookup, Resolver } from "node:dns/promises";
import { once } from "node:events";
import https from "node:https";
import net from "node:net";
import tls from "node:tls";
import { promisify } from "node:util";

assert(globalThis.hasNoNetwork);
const inUrl = (host) => (net.isIPv6(host) ? "[" + host + "]" : host);
const ways = {
  fetch: (host) => fetch("http://" + inUrl(host)),
  https: (host) => once(https.get({ host }), "response"),
  net: (host) => once(net.connect(25, host), "connect"),
  socket: (host) => once(new net.Socket().connect({ host, port: 25 }), "connect"),
  tls: (host) => once(tls.connect(465, host), "secureConnect"),
  udp: (host) => createSocket("udp4").send("hello", 53, host),
  lookup: (host) => lookup(host),
  lookupWithCallback: (host) => promisify(dns.lookup)(host),
  resolve: (host) => promisify(resolveTxt)(host),
  resolver: (host) => new Resolver().resolveMx(host),
};
const ends = {};
for (const host of process.env.HOSTS.split(" ")) {
  for (const [name, way] of Object.entries(ways)) {
    const error = await (async () => way(host))().catch((error) => error.cause ?? error);
    (ends[error.message.split(",")[0]] ??= []).push(name + " " + host);
  }
}
console.log(JSON.stringify(ends));`;

/** The guard adds itself after the stub, so it stands on top of it. */
function probing(hosts: string, file = "probe.mjs") {
  const { root } = tempFolder({ [file]: PROBE, "package.json": '{ "type": "module" }' });
  const NODE_OPTIONS = `--require=${JSON.stringify(join(import.meta.dirname, "no-network.cjs"))}`;
  return { cwd: root, env: { NODE_OPTIONS, HOSTS: hosts }, encoding: "utf8" } as const;
}

const node = process.execPath;
const NESTED = `require("child_process").execFileSync(process.execPath, ["probe.mjs"], { stdio: "inherit" })`;

test.each([
  ["execFile", async (options) => (await promisify(execFile)(node, ["probe.mjs"], options)).stdout],
  ["spawnSync", (options) => spawnSync(node, ["probe.mjs"], options).stdout],
  ["a shell", (options) => execSync(`"${node}" probe.mjs`, options)],
  ["another child", (options) => execFileSync(node, ["--input-type=commonjs", "-e", NESTED], options)],
])("a Node process that is started by %s reaches no other host by any way", async (_, start) => {
  const ends = JSON.parse(await start(probing("mail.example 127.0.0.1.example localhost.example")));
  expect(Object.keys(ends)).toEqual([REFUSED]);
  expect(ends[REFUSED]).toHaveLength(30);
});

test("nor another address, though looking one up needs no query", () => {
  const ends = JSON.parse(execFileSync(node, ["probe.mjs"], probing("192.0.2.1 2001:db8::1")));
  expect(ends[PASSED].filter((way: string) => !way.startsWith("lookup"))).toEqual([]);
  expect(ends[REFUSED]).toHaveLength(16);
});

test("loopback is let through, but for questions to a name server", () => {
  const ends = JSON.parse(execFileSync(node, ["probe.mjs"], probing("localhost 127.0.0.1 127.1.2.3 ::1")));
  expect(ends[REFUSED].filter((way: string) => !way.startsWith("resolve"))).toEqual([]);
  expect(ends[PASSED]).toHaveLength(32);
});

test.each([
  ["install", PASSED],
  ["ci", PASSED],
  ["start", REFUSED],
])("npm %s ends in: %s", (command, end) => {
  const ends = JSON.parse(execFileSync(node, ["npm-cli.js", command], probing("registry.example", "npm-cli.js")));
  expect(Object.keys(ends)).toEqual([end]);
});

const offLoopback = (url: string) => url.replace("127.0.0.1", "0.0.0.0");

test("a test itself is guarded", async () => {
  const app = await startApp();
  await expect(fetch(offLoopback(app.url))).rejects.toMatchObject({
    cause: { message: `${REFUSED}, and not 0.0.0.0` },
  });
  expect(app.requests).toEqual([]);
});

test("so is a Worker, whether it fetches, is redirected or opens a socket", async () => {
  const app = await startApp();
  const redirect = await startApp(answer(302, "", { Location: offLoopback(app.url) }));
  const code = `
    import { connect } from "cloudflare:sockets";
    const end = (work) => work.then(() => "reached", (error) => error.message);
    const socket = (url) => connect(new URL(url).host).opened;
    export default { async fetch(request) {
      const [own, other, redirect] = await request.json();
      return Response.json(await Promise.all([fetch(own), fetch(other), fetch(redirect), socket(other)].map(end)));
    } };`;
  const worker = await startWorker(
    {},
    { modules: { "worker.js": code, "simulator.js": 'export { default } from "./worker.js";' } },
  );
  const body = JSON.stringify([app.url, offLoopback(app.url), redirect.url]);
  const ends = await (await fetch(worker.url, { method: "POST", body })).json();

  const refused = expect.stringContaining(REFUSED);
  expect(ends).toEqual(["reached", refused, refused, expect.not.stringMatching("reached")]);
  expect(app.requests).toHaveLength(1);
});

test("and the Worker of a command that a test starts", async () => {
  const app = await startApp();
  const options = { cwd: tempFolder().root };
  const url = offLoopback(app.url);
  await startDev(`--url ${url}`, options);
  const sent = await run("send --to support@in.example.com --text Hello", options);
  expect(sent.output).toContain("deferred");
  expect(app.requests).toEqual([]);
});
