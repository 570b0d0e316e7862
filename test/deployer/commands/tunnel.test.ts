import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { request } from "node:http";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { startProxy } from "../../../deployer/commands/dev/proxy.js";
import { startApp, through } from "../../support/app.js";
import { eventually, message } from "../../support/worker.js";
import { runUploaded } from "../run-uploaded.js";
import { createSite, toml } from "../site.js";

const WORKER = "postern-acme-development";
const SECRET = "the-development-secret-0123";
const CLOSED = "https://tunnel-closed.invalid/";

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** A project with an app on this machine, and with nothing on its PATH but Node and the stand-in for cloudflared. */
async function laptop({ isInstalled = true, lines = "" } = {}) {
  const handled = [];
  const inbox = createInbox({ secret: SECRET }).mailbox("*", (mail) => void handled.push(mail));
  const app = await startApp(through(inbox.fetch));
  const site = await createSite({
    "postern.toml": toml(`[env.development]\nurl = "${app.url}"\naddresses = ["dev@mail.example.com"]\n${lines}`),
    ".env": `CLOUDFLARE_INGRESS_SECRET=${SECRET}`,
  });
  const bin = join(site.root, "bin");
  mkdirSync(bin);
  symlinkSync(process.execPath, join(bin, "node"));
  if (isInstalled) symlinkSync(resolve("test/support/cloudflared.js"), join(bin, "cloudflared"));
  let runs = 0;

  /** Starts the command, and waits until it has twice been told that the tunnel is not ready. */
  async function begin(env = {}) {
    const state = `cloudflared-${runs++}.json`;
    const command = site.start("dev --tunnel", { PATH: bin, STAND_IN_STATE: join(site.root, state), ...env });
    await eventually(() => expect(JSON.parse(site.read(state)).timesAsked).toBeGreaterThan(1));
    const cloudflared = JSON.parse(site.read(state));
    onTestFinished(() => void (isRunning(cloudflared.pid) && process.kill(cloudflared.pid, "SIGKILL")));
    async function connect() {
      site.cloudflare.serve(cloudflared.hostname, cloudflared.url);
      process.kill(cloudflared.pid, "SIGUSR2");
      await eventually(() => expect(command.seen.output).toContain("Tunnel ready"));
    }
    async function stop(signal = "SIGINT") {
      command.child.kill(signal);
      const result = await command.finished;
      await eventually(() => expect(isRunning(cloudflared.pid)).toBe(false));
      expect(existsSync(cloudflared.config)).toBe(false);
      return result;
    }
    return { ...command, cloudflared, connect, stop };
  }
  return { site, app, handled, begin, env: { PATH: bin } };
}

test("mail reaches the app through a tunnel, and is deferred whenever it cannot", async () => {
  const { site, app, handled, begin } = await laptop({ lines: 'events_url = "http://localhost:3000/inbound"' });
  const tunnel = await begin({ TUNNEL_NAME: "mine", TUNNEL_LOGLEVEL: "warn", TUNNEL_TRANSPORT_PROTOCOL: "http2" });
  expect(tunnel.cloudflared.inherited).toEqual(["TUNNEL_TRANSPORT_PROTOCOL"]);
  expect(tunnel.cloudflared).toMatchObject({ positionals: ["tunnel"], "no-autoupdate": true, configText: "{}\n" });
  expect(site.cloudflare.writes()).toEqual([]);

  await tunnel.connect();
  expect(tunnel.seen.output).not.toContain("Warning");
  expect([[...site.account.workers.keys()], site.account.queues]).toEqual([[WORKER], []]);
  expect(site.bindings(WORKER).INGRESS_URL).toBe(`https://${tunnel.cloudflared.hostname}/inbound`);
  expect(site.zone.actionFor("dev@mail.example.com")).toEqual({ type: "worker", value: [WORKER] });

  const send = await runUploaded(site, WORKER);
  const raw = message();
  expect(await send(raw)).toEqual({ kind: "accepted" });
  expect(handled).toMatchObject([{ raw }]);
  app.down();
  expect(await send()).toMatchObject({ kind: "deferred" });
  // What Cloudflare answers for a laptop that has gone to sleep.
  site.cloudflare.hosts.set(tunnel.cloudflared.hostname, () => new Response("error code: 1033", { status: 530 }));
  expect(await send()).toMatchObject({ kind: "deferred" });

  expect((await tunnel.stop()).code).toBe(0);
  expect(site.bindings(WORKER)).toMatchObject({ INGRESS_URL: CLOSED, INGRESS_SECRET: SECRET });
  expect(await (await runUploaded(site, WORKER))()).toMatchObject({ kind: "deferred" });
  expect((await site.succeeds("doctor --env development")).stdout).toContain("No tunnel is open");
});

test("a later tunnel takes over with no --yes, and an earlier one leaves it alone as it closes", async () => {
  const { site, begin } = await laptop();
  const [first, second] = [await begin(), await begin({ STAND_IN_FAULT: "linger" })];
  await first.connect();
  await second.connect();
  await first.stop("SIGHUP");
  expect(site.bindings(WORKER).INGRESS_URL).toContain(second.cloudflared.hostname);
  await second.stop("SIGTERM");
  expect(site.bindings(WORKER).INGRESS_URL).toBe(CLOSED);
});

test("a cloudflared that dies is reported, and the Worker is pointed away from it", async () => {
  const { site, begin } = await laptop();
  const tunnel = await begin();
  await tunnel.connect();
  process.kill(tunnel.cloudflared.pid, "SIGKILL");
  expect(await tunnel.finished).toMatchObject({ code: 1, stderr: expect.stringContaining("stopped (SIGKILL)") });
  expect(site.bindings(WORKER).INGRESS_URL).toBe(CLOSED);
});

test("an interruption before the tunnel is ready leaves nothing behind", async () => {
  const { begin } = await laptop();
  expect(await (await begin()).stop()).toMatchObject({ code: 0, writes: [] });
});

test("a cloudflared that is missing, or is refused a tunnel, is explained", async () => {
  const bare = await laptop({ isInstalled: false });
  await bare.site.refuses("dev --tunnel", ["cloudflared is not installed", "downloads"], bare.env);
  const { site, env } = await laptop();
  await site.refuses("dev --tunnel", ["exit code 1", "Wait a few minutes"], { ...env, STAND_IN_FAULT: "limit" });
});

test("refusals come before a tunnel is asked for", async () => {
  const { site, env } = await laptop({ isInstalled: false });
  await site.refuses("dev --tunnel --env production --yes", 'named "dev" or "development"', env);
  expect(site.cloudflare.calls).toEqual([]);
  expect(await site.run("dev --tunnel --on-failure bounce", env)).toMatchObject({ code: 2 });
  site.zone.enabled = false;
  await site.refuses("dev --tunnel", ["Email Routing is off", "--yes"], env);
  site.account.addWorker(WORKER);
  await site.refuses("dev --tunnel", "was not deployed by Postern", env);
});

test("the proxy passes on POSTs to the inbox's path, and nothing else", async () => {
  const app = await startApp();
  const proxy = await startProxy(new URL(`${app.url}?key=1`));
  onTestFinished(proxy.stop);
  // Not fetch, which would tidy the path before it is sent.
  const statusOf = (method, path) =>
    new Promise((done, failed) => {
      const headers = { Host: "quiet-river.trycloudflare.com", "X-Forwarded-Host": "quiet-river.trycloudflare.com" };
      const sent = request(proxy.url, { method, path, headers }, (response) => done(response.resume().statusCode));
      sent.on("error", failed).end();
    });
  expect(await statusOf("GET", "/inbound")).toBe(404);
  for (const path of ["/", "/admin", "/inbound/", "/inbound/../admin", "/inbound?_method=DELETE"]) {
    expect(await statusOf("POST", path), path).toBe(404);
  }
  expect(await statusOf("POST", "/inbound")).toBe(200);
  expect(app.requests).toMatchObject([{ path: "/inbound?key=1", headers: { host: new URL(app.url).host } }]);
  expect(app.requests[0].headers).not.toHaveProperty("x-forwarded-host");
});
