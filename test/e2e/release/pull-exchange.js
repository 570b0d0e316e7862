// The pull protocol, played against each of its two sides. record.js plays it against a release, and the tests play it
// against today's build in the same way.
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket, WebSocketServer } from "ws";

/** Each message is sent to an address that names the verdict that it gets. */
export const VERDICTS = {
  accept: { verdict: "accept", reason: "Taken." },
  reject: { verdict: "reject", reason: "No such ticket." },
  defer: { verdict: "defer", reason: "Not now.", retryAfterSeconds: 3600 },
  running: { verdict: "defer", reason: "Still at it.", running: true },
  error: { verdict: "error", reason: "The database is down." },
};

export async function until(check) {
  for (let tries = 0; tries < 1500; tries++, await sleep(20)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${check}`);
}

/** A client that does only what it is told. */
export function pullClient(url, token) {
  const headers = { Authorization: `Bearer ${token}` };
  const post = (path, body) => fetch(`${url}/pull/${path}`, { method: "POST", headers, body: JSON.stringify(body) });
  return {
    post,
    get: (path) => fetch(`${url}/pull/${path}`, { headers }),
    lease: async () => (await (await post("lease")).json()).messages[0],
    async connect(limit = 1) {
      const socket = new WebSocket(`${url.replace("http", "ws")}/pull/socket?limit=${limit}`, { headers });
      const frames = [];
      socket.on("message", (data) => frames.push(String(data)));
      await once(socket, "open");
      socket.on("error", () => {});
      const next = () => until(() => frames.shift());
      return {
        socket,
        next,
        notice: async () => JSON.parse(await next()),
        say: (type, { id, lease }, more) => socket.send(JSON.stringify({ type, id, lease, ...more })),
      };
    },
  };
}

/**
 * Plays a client, and gives all that the Worker says and records. `send(name)` sends the mail for an address of that
 * name, and `show(id)` asks the admin API. Each name has a target of its own, with the token `tokenOf(name)`.
 */
export async function workerSide({ url, tokenOf, send, show }) {
  const said = {};
  const withoutLease = (notice) => ({
    ...notice,
    lease: typeof notice.lease,
    leaseSeconds: typeof notice.leaseSeconds,
  });
  async function recordOf(id) {
    const { status, reason, attempts } = await show(id);
    const [{ at: _, durationMs: __, ...attempt }] = attempts;
    return { status, reason, attempt };
  }

  for (const [name, verdict] of Object.entries(VERDICTS)) {
    const client = pullClient(url, tokenOf(name));
    const { socket, notice, next, say } = await client.connect();
    socket.send("ping");
    const pong = await next();
    const sending = send(name);
    const given = await notice();
    const response = await client.get(`messages/${given.id}/${given.lease}`);
    const download = {
      type: response.headers.get("Content-Type"),
      hash: response.headers.get("X-Postern-SHA256"),
      raw: Buffer.from(await response.arrayBuffer()).toString("base64"),
    };
    say("extend", given);
    socket.send('{"type":"stop"}');
    say("verdict", given, { ...verdict, unknownField: true });
    await sending;
    said[name] = { pong, notice: withoutLease(given), download, record: await recordOf(given.id) };
    socket.close();
  }

  const [client, stranger] = [pullClient(url, tokenOf("http")), pullClient(url, tokenOf("accept"))];
  await send("http");
  const notice = await client.lease();
  const { id, lease } = notice;
  const statuses = {};
  for (const [name, call] of Object.entries({
    "a wrong token": () => pullClient(url, "not-the-token-at-all").post("lease"),
    "another target's token": () => stranger.get(`messages/${id}/${lease}`),
    "the most leases": () => client.post("lease?limit=32"),
    // A listener asks this when its socket fails to open.
    "the socket's address without a socket": () => client.get("socket"),
    "a download": () => client.get(`messages/${id}/${lease}`),
    "an extension": () => client.post("extend", { id, lease }),
    "a verdict": () => client.post("verdict", { id, lease, verdict: "accept" }),
    "a late download": () => client.get(`messages/${id}/${lease}`),
    "a late extension": () => client.post("extend", { id, lease }),
    "a late verdict": () => client.post("verdict", { id, lease, verdict: "accept" }),
  })) {
    const response = await call();
    await response.arrayBuffer();
    statuses[name] = response.status;
  }
  return { ...said, http: { notice: withoutLease(notice), statuses, record: await recordOf(id) } };
}

/** Plays a Worker that hands out `mail`, which is what `workerSide` gave. Gives all that the library's listener says. */
export async function listenerSide({ createInbox, defer, listen, reject }, mail) {
  const offered = ["accept", "reject", "defer", "error"].map((name) => mail[name]);
  const [requests, frames, handled] = [[], [], []];
  const note = ({ method, url, headers }) => requests.push({ method, url, authorization: headers.authorization });
  const server = createServer((request, response) => {
    note(request);
    const { download } = offered.find(({ notice }) => request.url.includes(notice.id));
    response.writeHead(200, { "Content-Type": download.type, "X-Postern-SHA256": download.hash });
    response.end(Buffer.from(download.raw, "base64"));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");

  const stopping = new AbortController();
  // The first message then comes again: once as a duplicate, and once as a replay.
  const notices = [...offered.map(({ notice }) => notice), mail.accept.notice, { ...mail.accept.notice, replay: "1" }];
  new WebSocketServer({ server }).on("connection", (socket, request) => {
    note(request);
    const offer = () =>
      socket.send(JSON.stringify({ ...notices.shift(), lease: `lease-${notices.length}`, leaseSeconds: 60 }));
    socket.on("message", (data) => {
      if (String(data) === "ping") return socket.send("pong");
      const frame = JSON.parse(String(data));
      if (frame.type !== "extend") frames.push({ running: false, ...frame });
      if (frame.type === "verdict") notices.length > 0 ? offer() : stopping.abort();
    });
    socket.send('{"type":"of a later version"}');
    offer();
  });

  const inbox = createInbox({ onError() {} }).fallback(({ id, envelope, recipient }) => {
    handled.push({ id, envelope });
    if (recipient.local === "reject") return reject("No such ticket.");
    if (recipient.local === "defer") return defer("Not now.", { retryAfterSeconds: 3600 });
    if (recipient.local === "error") throw new Error("The database is down.");
  });
  const access = { url: `http://127.0.0.1:${server.address().port}`, token: "the-token-for-pulling" };
  await listen(inbox, { ...access, signal: stopping.signal }).finally(() => server.close().closeAllConnections());
  return { requests, frames, handled };
}
