import { expect, test } from "vitest";
import { startApp } from "../../support/app.js";
import { run, startDev, tempFolder } from "../../support/command.js";
import { eventually } from "../../support/worker.js";
import { createSite, serveCounts, toml, WORKER } from "../site.js";

async function deployed(settings = "store = true") {
  const site = await createSite({ "postern.toml": toml(settings) });
  await site.succeeds("deploy");
  serveCounts(site, { delivered: 0, bounced: 0, parked: 3 });
  return site;
}

test("postern console serves a deployed Worker's store on loopback, with the assets of the package", async () => {
  const site = await deployed();
  const host = `${WORKER}.acme.workers.dev`;
  const counts = site.cloudflare.hosts.get(host);
  site.cloudflare.hosts.set(host, (request) =>
    request.url.includes("/messages") ? Response.json({ messages: [], cursor: null }) : counts(request),
  );
  const { child, seen, finished } = site.start("console --env production --port 0");
  await eventually(() => expect(seen.stdout, seen.stderr).toMatch(/^http:\/\/127\.0\.0\.1:\d+\n$/));
  const url = seen.stdout.trim();

  const page = await (await fetch(url)).text();
  expect(page).toContain("3 parked messages");
  const assets = new Set(page.match(/\/assets\/[\w.]+/g));
  expect(assets.size).toBe(3);
  for (const asset of assets) expect((await fetch(url + asset)).status).toBe(200);

  await site.refuses(`console --port ${new URL(url).port}`, ["already in use", "--port"]);
  child.kill("SIGINT");
  expect((await finished).writes).toEqual([]);
});

test("it does not start with the wrong token", async () => {
  await (await deployed()).refuses("console --port 0", "refused the admin token", { POSTERN_ADMIN_TOKEN: "stale" });
});

test("it needs the store", async () => {
  await (await deployed("")).refuses("console --port 0", ["has no store", "store = true"]);
});

test("postern dev serves it on --port, and stops cleanly if that port is taken", async () => {
  const [app, { root: cwd }] = [await startApp(), tempFolder()];
  const dev = await startDev(`--url ${app.url}`, { cwd });
  const [, url, port] = /Console +(http:\/\/127\.0\.0\.1:(\d+))/.exec(dev.seen.stderr);
  expect(await (await fetch(url)).text()).toContain(`--smtp-port ${dev.smtpPort}`);

  expect(await run(`dev --url ${app.url} --smtp-port 0 --port ${port} --data other`, { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Port ${port} is already in use.\nChoose another with --port`),
  });
});
