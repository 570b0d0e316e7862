// Preloaded into a command, this keeps its requests on this machine: whatever is meant for a public host goes to the
// stand-in's `hosts` instead. So a test can use https://app.example.com and workers.dev addresses as a user would.
import http from "node:http";
import https from "node:https";

const realFetch = globalThis.fetch;

function atStandIn(hostAndPath) {
  const url = new URL(`/hosts/${hostAndPath}`, process.env.CLOUDFLARE_API_BASE_URL);
  if (url.hostname !== "127.0.0.1") throw new Error("CLOUDFLARE_API_BASE_URL is not the stand-in's.");
  return url;
}

globalThis.fetch = (input, init) => {
  const url = new URL(input);
  if (["127.0.0.1", "localhost"].includes(url.hostname)) return realFetch(url, init);
  return realFetch(atStandIn(url.host + url.pathname + url.search), init);
};

// The package ws opens a WebSocket with this, and not with fetch.
https.request = ({ host, path, headers }) => http.request(atStandIn(host + path), { headers });
