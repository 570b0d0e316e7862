#!/usr/bin/env node
// A stand-in for `cloudflared tunnel`, which opens no connection. It prints its address, in pieces, before it is ready.
// STAND_IN_STATE names a file to which it writes how it was started. SIGUSR2 makes it connect.
// With STAND_IN_FAULT=limit it fails as when quick tunnels are rationed, and with =linger it ignores SIGTERM.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout } from "node:timers/promises";
import { parseArgs } from "node:util";

const { STAND_IN_STATE, STAND_IN_FAULT } = process.env;
const text = { type: "string" };
const { values, positionals } = parseArgs({
  options: { "no-autoupdate": { type: "boolean" }, config: text, metrics: text, url: text },
  allowPositionals: true,
});
const hostname = `quiet-river-${process.pid}.trycloudflare.com`;

if (STAND_IN_FAULT === "limit") {
  console.error(
    'ERR failed to request quick Tunnel: Post "https://api.trycloudflare.com/tunnel": 429 Too Many Requests',
  );
  process.exit(1);
}
if (STAND_IN_FAULT === "linger") process.on("SIGTERM", () => {});

let isConnected = false;
process.on("SIGUSR2", () => {
  isConnected = true;
  console.error("INF Registered tunnel connection connIndex=0 protocol=quic");
});

const inherited = Object.keys(process.env).filter((name) => name.startsWith("TUNNEL_"));
let timesAsked = 0;
function report() {
  const state = { ...values, positionals, hostname, timesAsked, inherited, pid: process.pid };
  writeFileSync(`${STAND_IN_STATE}.new`, JSON.stringify({ ...state, configText: readFileSync(values.config, "utf8") }));
  renameSync(`${STAND_IN_STATE}.new`, STAND_IN_STATE);
}

const metrics = new URL(`http://${values.metrics}`);
createServer(({ url }, response) => {
  if (url === "/quicktunnel") return response.end(JSON.stringify({ hostname }));
  timesAsked++;
  report();
  response.writeHead(url !== "/ready" ? 404 : isConnected ? 200 : 503).end();
}).listen(metrics.port, metrics.hostname);

console.error("INF Requesting new quick Tunnel from https://api.trycloudflare.com...");
process.stderr.write(`INF +---+\nINF |  https://${hostname.slice(0, 15)}`);
await setTimeout(50);
process.stderr.write(`${hostname.slice(15)}  |\nINF +---+\n`);
