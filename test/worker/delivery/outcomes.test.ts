import { describe, expect, test } from "vitest";
import { answer, hang, type Responder, reset, startApp, verdict } from "../../support/app.js";
import { eventually, message, SECRET, startWorker } from "../../support/worker.js";

const MODES = ["bounce", "defer", "spool"] as const;

const accepted = { kind: "accepted" };
const deferred = { kind: "deferred", reason: expect.any(String) };
const challenged = { kind: "deferred", reason: expect.stringContaining("bot challenge") };
const bounced = (reason: string) => ({ kind: "bounced", reason });
const withStatus = (status: number) => bounced(`The receiving application answered with HTTP status ${status}.`);

/** Sends its status at once, and then a byte of the body now and again, for ever. */
const drip =
  (status: number, headers = {}): Responder =>
  (response) => {
    response.writeHead(status, headers).write("No");
    const timer = setInterval(() => response.write(" "), 50);
    response.on("close", () => clearInterval(timer));
  };

const dripHeaders: Responder = ({ socket }) => {
  socket?.write("HTTP/1.1 200 OK\r\nX-Slow: ");
  const timer = setInterval(() => socket?.write("z"), 50);
  socket?.on("close", () => clearInterval(timer));
};

const endless: Responder = (response) => {
  const pour = () => response.write(Buffer.alloc(65_536, "x"), (error) => error || setImmediate(pour));
  response.writeHead(500);
  pour();
};

// The app's answer, what the sender sees under "bounce" and under "defer", and the status under "spool".
const TABLE: [string, Responder, object, object, string][] = [
  ["200", answer(200), accepted, accepted, "delivered"],
  ["204", answer(204), accepted, accepted, "delivered"],
  ["200 whose body drips", drip(200), accepted, accepted, "delivered"],
  [
    "reject",
    verdict(422, "reject", "No such ticket."),
    bounced("No such ticket."),
    bounced("No such ticket."),
    "bounced",
  ],
  ["reject whose body drips", drip(422, { "X-Postern-Verdict": "reject" }), bounced("No"), bounced("No"), "bounced"],
  ["422 with no verdict", answer(422, "internal detail"), withStatus(422), deferred, "pending"],
  ["401 with verdict error", verdict(401, "error"), withStatus(401), deferred, "pending"],
  ["Cloudflare's bot challenge", answer(403, "", { "cf-mitigated": "challenge" }), challenged, challenged, "pending"],
  ["Vercel's", answer(429, "", { "x-vercel-mitigated": "challenge" }), challenged, challenged, "pending"],
  ["AWS's, which is a 2xx", answer(202, "", { "x-amzn-waf-action": "challenge" }), challenged, challenged, "pending"],
  ["403 with no challenge", answer(403, "Forbidden"), withStatus(403), deferred, "pending"],
  ["429", answer(429), withStatus(429), deferred, "pending"],
  ["500", answer(500, "stack trace"), withStatus(500), deferred, "pending"],
  ["500 with an endless body", endless, withStatus(500), deferred, "pending"],
  ["503 with no verdict", answer(503), withStatus(503), deferred, "pending"],
  ...[301, 302, 303, 307, 308].map((status): (typeof TABLE)[number] => {
    return [`${status}`, answer(status, "", { Location: "/login" }), withStatus(status), deferred, "pending"];
  }),
  ["defer", verdict(503, "defer", "Busy."), deferred, deferred, "pending"],
  ...[520, 521, 522, 526, 530].map((status): (typeof TABLE)[number] => {
    return [`Cloudflare's ${status}`, answer(status, `error code: ${status}`), deferred, deferred, "pending"];
  }),
  ["a reset", reset, deferred, deferred, "pending"],
  ["a hang", hang, deferred, deferred, "pending"],
  ["headers that drip", dripHeaders, deferred, deferred, "pending"],
];

describe.each(MODES)('on_failure = "%s"', (mode) => {
  test("every answer of the app has its outcome", async () => {
    const byPath = new Map(TABLE.map(([, respond], index) => [`/inbound/${index}`, respond]));
    const app = await startApp((response, received, request) =>
      (byPath.get(received.path) ?? answer(200))(response, received, request),
    );
    const target = TABLE.map((_, index) => ({ match: `${index}@in.example.com`, url: `${app.url}/${index}` }));
    const worker = await startWorker({ target, on_failure: mode, store: mode === "spool", timeout_seconds: 5 });

    const check = async ([name, , onBounce, onDefer, stored]: (typeof TABLE)[number], index: number) => {
      const raw = message();
      const { outcome, entry } = await worker.simulate({ from: "ada@example.org", to: `${index}@in.example.com` }, raw);
      const onSpool = stored === "bounced" ? onBounce : accepted;
      expect(outcome, name).toEqual({ bounce: onBounce, defer: onDefer, spool: onSpool }[mode]);
      expect(app.requests.find(({ path }) => path === `/inbound/${index}`)?.body.equals(raw), name).toBe(true);
      if (mode === "spool") expect((await worker.admin.show(entry?.id ?? "")).status, name).toBe(stored);
    };
    await Promise.all(TABLE.map(check));
    expect(app.requests.map(({ path }) => path)).not.toContain("/login");
  });

  test("an app that is down never causes a bounce", async () => {
    const app = await startApp();
    app.down();
    const worker = await startWorker({ url: app.url, on_failure: mode, store: mode === "spool" });
    expect(await worker.send()).toEqual(mode === "spool" ? accepted : deferred);
  });
});

test("a reason reaches the sender as one short line of ASCII", async () => {
  const app = await startApp();
  const worker = await startWorker({ url: app.url });
  const reasonFor = async (text: string) => {
    app.respond = verdict(422, "reject", text);
    return worker.send();
  };
  expect(await reasonFor("Café’s closed\r\n250 OK\u001b[2J 日")).toEqual(bounced("Cafe's closed 250 OK [2J ?"));
  expect(await reasonFor("x".repeat(100_000))).toEqual(bounced("x".repeat(200)));
  expect(await reasonFor("")).toEqual(bounced("The recipient refused this message."));
  expect(await reasonFor(`Bad key ${SECRET}`)).toEqual(bounced("Bad key [secret]"));
});

test("an app that answers before it has read a large message is still heard", async () => {
  const app = await startApp();
  app.early = (response) => response.writeHead(413).end();
  const worker = await startWorker({ url: app.url });
  expect(await worker.send(message({ text: "large\n".repeat(2_000_000) }))).toEqual(withStatus(413));
});

test("each message is logged as one line of JSON, with no secret and no text from either side", async () => {
  const app = await startApp(answer(500, "private answer"));
  // Every line counts here, and a workerd that earlier tests have used may still print something of theirs.
  const worker = await startWorker({ url: `${app.url}?key=private-query` }, { takesTurns: false });
  const raw = message({ subject: "private subject", text: "private text" });
  await worker.send(raw);
  app.respond = verdict(422, "reject", "private reason");
  await worker.send(raw, { to: "two\nlines@in.example.com" });

  await eventually(() => expect(worker.lines, worker.lines.join("\n")).toHaveLength(2));
  expect(worker.log()).toMatchObject([
    { outcome: "bounced", status: 500, size: raw.length, recipient: "support@in.example.com" },
    { outcome: "bounced", status: 422, durationMs: expect.any(Number), recipient: "two\nlines@in.example.com" },
  ]);
  expect(worker.lines.join()).not.toMatch(new RegExp(`private|${SECRET}`));
});

test.each([
  ["no URL", { POSTERN_CONFIG: "{}" }, "INGRESS_URL is not set"],
  ["a URL that is not one", { INGRESS_URL: "app.example.com" }, "INGRESS_URL is not a plain http(s) URL"],
  ["a blank secret", { INGRESS_SECRET: " " }, "INGRESS_SECRET is not set"],
  ["a list of secrets", { INGRESS_SECRET: "new,old" }, "exactly one secret"],
  ["a configuration that is not JSON", { POSTERN_CONFIG: "url = 1" }, "POSTERN_CONFIG is not a JSON object"],
  ["an unknown key", { POSTERN_CONFIG: '{"onfailure":"defer"}' }, '"onfailure" in POSTERN_CONFIG'],
  ["a store that is not bound", { INGRESS_URL: "http://a.test", POSTERN_CONFIG: '{"store":true}' }, "MAIL and LEDGER"],
  ["a service that is not bound", { INGRESS_URL: "http://a.test", POSTERN_CONFIG: '{"service":"a"}' }, "APP"],
])("a Worker with %s has the sender retry", async (_, bindings, reason) => {
  const app = await startApp();
  const worker = await startWorker({ url: app.url }, { bindings });
  expect(await worker.send()).toEqual({ kind: "deferred", reason: expect.stringContaining(reason) });
  expect(app.requests).toEqual([]);
});
