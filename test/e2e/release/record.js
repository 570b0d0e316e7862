// Records what a release does, for the tests in this folder to hold every later version to:
//   node test/e2e/release/record.js <a built checkout of the release>
// First make test/e2e/release/<version>/ with two files. postern.toml uses every key: copy the last one and add to it.
// program.ts uses what the release adds to the API. Then teach this script what else is new. It needs the sqlite3
// command. A version is recorded once, and never again.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parse } from "smol-toml";
import { startCloudflare } from "../../support/cloudflare-api/index.js";
import { deployWith, VARIABLES } from "./deployment.js";
import { listenerSide } from "./pull-exchange.js";
import { A_CENTURY, pack, startLocalMode, THEN } from "./recording/local-mode.js";
import { recordOutbox } from "./recording/outbox.js";
import { recordPulledMail, recordWorkerSide } from "./recording/pull.js";
import { bounce, FORWARDED, ORDINARY, plain, reply } from "./samples.js";
import { commandsOf, manifestOf, valuesOf } from "./surface.js";

const APP = "https://app.example.com";

assert(process.argv[2], "Give the folder of a built checkout.");
const root = resolve(process.argv[2]);
const manifest = manifestOf(root);
const folder = fileURLToPath(new URL(manifest.version, import.meta.url));
const load = (entry) => import(pathToFileURL(join(root, manifest.exports[entry].import)));
const save = (name, value) => fs.writeFileSync(join(folder, `${name}.json`), JSON.stringify(value));

assert(!fs.existsSync(join(folder, "exports.json")), `${manifest.version} is already recorded.`);
const scratch = fs.mkdtempSync(join(tmpdir(), "postern-"));
try {
  save("commands", await commandsOf(root));
  save("deployments", await recordDeployments());
  save("tokens", await recordTokens());
  save("delivery-ids", await recordDeliveryIds());
  await recordLocalMode();
  await recordPull();
  save("exports", await recordExports());
  execFileSync("npx", ["biome", "format", "--write", folder]);
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}

async function recordExports() {
  const entries = {};
  for (const [entry, files] of Object.entries(manifest.exports)) {
    if (!files.types) continue;
    const values = await valuesOf(join(root, files.import));
    const declarations = fs.readFileSync(join(root, files.types), "utf8");
    assert.doesNotMatch(declarations, /^export (?:type )?\*/m, `${entry} has types that cannot be listed.`);
    const listed = [...declarations.matchAll(/^export (?:type )?{(.+?)}/gm)].flatMap(([, list]) => list.split(","));
    const declared = declarations.match(/^export (?:type|interface) \w+/gm) ?? [];
    const names = [...listed, ...declared].map((text) => text.trim().split(" ").at(-1));
    const types = names.filter((name) => name && !values.includes(name)).sort();
    entries[entry] = { conditions: Object.keys(files), values, types };
  }
  return entries;
}

async function recordDeployments() {
  const text = fs.readFileSync(join(folder, "postern.toml"), "utf8");
  const project = fs.mkdtempSync(join(scratch, "deploy-"));
  fs.writeFileSync(join(project, "postern.toml"), text);
  const deployments = {};
  for (const name of Object.keys(parse(text).env)) deployments[name] = await deployWith(root, project, name);
  return deployments;
}

async function recordTokens() {
  const { createReplies, createForwardingCheck } = await load("./replies");
  const options = { secret: "the-reply-secret", domain: "in.example.com" };
  const uuid = "3f2a9c1d-7b4e-4c1a-9d2f-5e6a7b8c9d0e";
  const { now } = Date;
  Date.now = () => THEN;
  const tokens = [];
  // One payload for each way that an address packs it.
  const ulid = "01JGZ8Q4M7X2T9V5B3N6K1R0CD";
  const ids = ["65a7f3c29e1b4d0012ab34cd", ulid, ulid.toLowerCase(), "tz4a98xxat96iws9zmbrgj3a"];
  ids.push("cjld2cjxh0000qzrmn831i7rn", "V1StGXR8_Z5jdHi6B-myT");
  for (const payload of [uuid, uuid.toUpperCase(), "café-42", { id: 42 }, ...ids]) {
    for (const [prefix, boundTo] of [[], ["ticket", "Ada@Example.org"]]) {
      const replies = createReplies({ ...options, prefix });
      const address = await replies.address(payload, { boundTo });
      const messageId = await replies.messageId(payload, { boundTo });
      tokens.push({ payload, prefix, boundTo, address, messageId, isSealed: Boolean(boundTo) });
    }
  }
  const check = { address: "help@customer.example", forwardsTo: "acme@in.example.com", from: "check@example.com" };
  const probe = await createForwardingCheck(options).probe(check);
  Date.now = now;
  return { ...options, issuedAt: THEN, tokens, forwarding: { ...check, probe } };
}

async function recordDeliveryIds() {
  const { parseMail } = await load(".");
  const ids = [];
  for (const [name, raw] of Object.entries({ ...ORDINARY, ...FORWARDED })) {
    const envelope = {
      from: "ada@example.org",
      to: ids.length % 2 ? "Support@In.Example.com" : "support@in.example.com",
    };
    ids.push({ name, envelope, raw: raw.toString("base64"), id: (await parseMail(raw, { envelope })).id });
  }
  return ids;
}

/** The requests, the `json` bodies, the outbox and the ledger all come from one run of the release's `postern dev`. */
async function recordLocalMode() {
  const target = (name, keys) => ({ match: `${name}@in.example.com`, ...keys });
  const posts = (name, keys) => target(name, { url: `${APP}/${name}`, ...keys });
  const json = (attachments, keys) =>
    posts(`json-${attachments}`, { format: "json", secret_env: "WEBHOOK_KEY", attachments, ...keys });
  const config = {
    url: `${APP}/inbound`,
    on_failure: "spool",
    timeout_seconds: 120,
    ...A_CENTURY,
    target: [
      posts("v1", { signature: "v1" }),
      posts("link", { link_above_bytes: 0 }),
      json("inline", { raw_mime: true }),
      json("omit"),
      json("link"),
      posts("deferred", { on_failure: "defer" }),
      target("refused", { reject: "This address is closed." }),
      target("forwarded", { forward: "grace@example.org" }),
      target("dropped", { drop: true }),
    ],
  };
  const app = await startApp();
  const local = await startRelease(JSON.parse(JSON.stringify(config).replaceAll(APP, app.origin)));
  try {
    const common = { config, variables: VARIABLES };
    save("requests", { ...common, ...(await recordRequests(app, local)) });
    save("json-format", { ...common, posts: await recordJson(app, local) });
    save("outbox", await recordOutbox(local));
    const ledger = JSON.stringify(await recordLedger(app, local)).replaceAll(app.origin, APP);
    save("ledger", { ...common, ...JSON.parse(ledger) });
  } finally {
    await local.kill();
    app.stop();
  }
  fs.writeFileSync(join(folder, "data-folder.json.gz"), pack(local.data));
}

async function recordPull() {
  const worker = await recordWorkerSide(startRelease);
  const listener = await listenerSide({ ...(await load(".")), ...(await load("./client")) }, worker.mail);
  save("pull-protocol", { ...worker, listener });
  const { data, ...ledger } = await recordPulledMail(startRelease);
  save("pull-ledger", ledger);
  fs.writeFileSync(join(folder, "pull-folder.json.gz"), pack(data));
}

function startRelease(config, variables = VARIABLES) {
  return startLocalMode(root, fs.mkdtempSync(join(scratch, "dev-")), config, variables);
}

async function recordRequests(app, local) {
  const requests = {};
  for (const name of ["v1", "v2", "link"]) {
    const message = await local.send(name, plain(name));
    requests[name] = { ...message, request: app.requests.at(-1) };
  }
  await local.replay(requests.v2.id);
  requests.replay = { ...requests.v2, request: app.requests.at(-1) };

  const cloudflare = await startCloudflare();
  await local.run(["doctor"], cloudflare.env).finally(cloudflare.close);
  assert.equal(app.requests.at(-1).body, "");
  return { requests, probe: app.requests.at(-1) };
}

async function recordJson(app, local) {
  const posts = [];
  for (const [name, raw, from] of [
    ["json-inline", reply],
    ["json-link", reply],
    ["json-omit", bounce, ""],
  ]) {
    const message = await local.send(name, raw, from);
    posts.push({ ...message, body: JSON.parse(Buffer.from(app.requests.at(-1).body, "base64")) });
    posts.at(-1).webhookId = app.requests.at(-1).headers["webhook-id"];
  }
  return posts;
}

async function recordLedger(app, local) {
  const send = (name) => local.send(name, plain(name));
  const later = app.verdict(503, "defer", "Not now.", { "Retry-After": "3600" });
  const reject = app.verdict(422, "reject", "No such ticket.");

  for (const name of ["refused", "forwarded", "dropped", "delivered"]) await send(name);
  const replaying = await send("replaying");
  app.respond = later;
  await local.replay(replaying.id);
  const replayMetadata = app.requests.at(-1).headers["x-cf-email-metadata"];
  await send("pending");
  const parked = await send("parked");
  app.respond = reject;
  await local.replay(parked.id);
  await send("bounced");
  // Five failures in a row leave the target down.
  app.respond = (response) => response.destroy();
  for (let count = 0; count < 5; count++) await send("deferred");
  // Local mode is killed while the app holds this one.
  const isHeld = new Promise((held) => {
    app.respond = held;
  });
  send("receiving").catch(() => {});
  await isHeld;

  const left = await local.snapshot();
  assert(Object.values(left.counts.statuses).every(Boolean), "Some status has no mail.");
  return { ...left, replayMetadata };
}

async function startApp() {
  const verdict = (status, name, text, headers) => (response) =>
    response.writeHead(status, { "X-Postern-Verdict": name, ...headers }).end(text);
  const server = createServer(async (request, response) => {
    const body = (await buffer(request)).toString("base64");
    const ours = Object.entries(request.headers).filter(([name]) =>
      /^(?:x-cf-email-|webhook-|content-type)/.test(name),
    );
    app.requests.push({ headers: Object.fromEntries(ours), body });
    app.respond(response);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const app = {
    origin: `http://127.0.0.1:${server.address().port}`,
    requests: [],
    verdict,
    respond: verdict(200, "accept", "Accepted."),
    stop: () => server.close().closeAllConnections(),
  };
  return app;
}
