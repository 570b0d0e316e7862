// Mail that tries to run script and to load things. All that it names is a server of the test's own, on loopback.
import { createServer } from "node:http";
import { onTestFinished } from "vitest";
import { listen } from "../../deployer/lib/ports.js";

export const PIXEL = Buffer.from("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7", "base64");
export const RUN = "console.log('ran')";

/** Counts connections as well as requests, since a preconnect sends no request. */
export async function startTrap() {
  const trap = { url: "", connections: 0, paths: [], referrers: [] };
  const server = createServer(({ url, headers }, response) => {
    trap.paths.push(url);
    if (headers.referer) trap.referrers.push(headers.referer);
    response.end();
  }).on("connection", () => trap.connections++);
  trap.url = `http://127.0.0.1:${await listen(server, 0)}`;
  onTestFinished(() => server.close().closeAllConnections());
  return trap;
}

export const hostileText = (to) =>
  `"'></title></textarea></pre><script>${RUN}</script><img src=${to}/text onerror=${RUN}>`;

export const hostileHtml = (to) => `<!doctype html><html><head>
  <link rel="preconnect" href="${to}"><link rel="prefetch" href="${to}/prefetch">
  <link rel="stylesheet" href="${to}/sheet"><base href="${to}/base/">
  <style>@import "${to}/import"; @font-face { font-family: F; src: url(${to}/font) } p { font-family: F }
    h1 { background: image-set("${to}/image-set" 1x) } h2 { background: u\\72l(${to}/escaped) }</style>
  </head><body onload="${RUN}"><h1>Hello</h1><h2>there</h2><p>friend</p>
  <img id="inline" src="cid:dot"><img id="drawing" src="cid:drawing">
  <script>${RUN}</script><script src="${to}/script"></script>
  <img src="${to}/image" onerror="${RUN}"><img srcset="${to}/srcset 1x"><img src="relative">
  <svg onload="${RUN}"><image href="${to}/svg"/><style><link rel="preconnect" href="${to}"></style></svg>
  <iframe src="${to}/frame"></iframe><iframe srcdoc="<link rel=preconnect href=${to}>"></iframe>
  <object data="${to}/object"></object><video src="${to}/video" poster="${to}/poster" autoplay></video>
  <form action="${to}/form"><button>Submit</button></form><a href="javascript:${RUN}">Run</a>
  <a href="${to}/link" ping="${to}/ping" target="_top">Visit</a>
  <meta http-equiv="refresh" content="1; url=${to}/refresh"></body></html>`;

export function watch(page) {
  const seen = [];
  page.context().on("console", (entry) => entry.text() === "ran" && seen.push("script"));
  return seen;
}
