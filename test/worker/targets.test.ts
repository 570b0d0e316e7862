import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { createInbox } from "../../app-adapters/index.js";
import { conflictsIn } from "../../core/config/conflicts.js";
import { environmentSchema } from "../../core/config/schema.js";
import { answer, hang, startApp, through } from "../support/app.js";
import { eventually, message, SECRET, startWorker } from "../support/worker.js";

const ACCEPTED = { kind: "accepted" };
const has = (text) => expect.stringContaining(text);

test("the first target that matches the envelope wins, and the rest goes to the default URL", async () => {
  const app = await startApp();
  const worker = await startWorker({
    url: `${app.url}/default`,
    target: [
      { match: "sales+vip@in.example.com", url: `${app.url}/vip` },
      { match: "sales@in.example.com", url: `${app.url}/sales` },
      { match: "*@:team.teams.example.com", url: `${app.url}/teams` },
      { match: "sales@*", url: `${app.url}/elsewhere` },
    ],
  });
  const routes = {
    "sales+vip@in.example.com": "vip",
    "Sales+Other@IN.example.com": "sales",
    "sales@eu.teams.example.com": "teams",
    "sales@example.net": "elsewhere",
    "presales@in.example.com": "default",
  };
  for (const to of Object.keys(routes)) await worker.send(message({ to: "sales@in.example.com" }), { to });
  expect(app.requests.map(({ path }) => path.split("/").at(-1))).toEqual(Object.values(routes));
});

describe.each([false, true])("with store = %s", (store) => {
  test("a target can forward, reject or drop, and an address with none is unknown", async () => {
    const worker = await startWorker({
      store,
      target: [
        { match: "boss@*", forward: "Boss <boss@example.net>" },
        { match: "old@*", reject: "Déménagé:\nwrite to new@example.com." },
        { match: "noreply@*", drop: true },
      ],
    });
    const send = (name, more = {}) => worker.send(message(), { to: `${name}@in.example.com`, ...more });

    expect(await send("boss")).toEqual({ kind: "accepted", forwardedTo: "boss@example.net" });
    expect(await send("boss", { forwardError: "destination address not verified" })).toEqual({
      kind: "deferred",
      reason: "Forwarding to boss@example.net failed: destination address not verified",
    });
    expect(await send("old")).toEqual({ kind: "bounced", reason: "Demenage: write to new@example.com." });
    expect(await send("noreply")).toEqual(ACCEPTED);
    expect(await send("nobody")).toEqual({ kind: "bounced", reason: "Unknown address." });

    await eventually(() => expect(worker.log()).toHaveLength(5));
    if (!store) return;
    const statuses = (await worker.admin.list()).messages.map(({ status }) => status);
    expect(statuses.sort()).toEqual(["deferred", "dropped", "forwarded", "refused", "refused"]);
  });
});

test("each target has its own secret and headers, and a missing one stops that target alone", async () => {
  const inbox = (secret) => through(createInbox({ secret }).mailbox("*", () => {}).fetch);
  const [main, other] = [await startApp(inbox(SECRET)), await startApp(inbox("the-other-secret"))];
  const worker = await startWorker(
    {
      url: main.url,
      headers_env: { "X-Gateway-Key": "GATEWAY" },
      target: [
        {
          match: "other@*",
          url: other.url,
          secret_env: "OTHER",
          basic_auth_env: "LOGIN",
          headers_env: { "CF-Access-Client-Secret": "ACCESS" },
        },
        { match: "unset@*", url: other.url, headers_env: { "X-Key": "UNSET" } },
        { match: "broken@*", url: other.url, headers_env: { "X-Key": "BROKEN" } },
      ],
    },
    {
      bindings: {
        SECRET_GATEWAY: "gateway-key",
        SECRET_OTHER: "the-other-secret\n",
        SECRET_LOGIN: "zoë:pw",
        SECRET_ACCESS: "access-key",
        SECRET_BROKEN: "first-line\nsecond-line",
      },
    },
  );
  const send = (name) => worker.send(message(), { to: `${name}@in.example.com` });

  expect(await send("unset")).toEqual({ kind: "deferred", reason: has("SECRET_UNSET is not set") });
  expect(await send("broken")).toEqual({
    kind: "deferred",
    reason: has("BROKEN is sent in a header, so it must be one line"),
  });
  expect([await send("main"), await send("other")]).toEqual([ACCEPTED, ACCEPTED]);

  const extras = ({ requests }) =>
    requests.map(({ headers }) => [
      headers["x-gateway-key"],
      headers["cf-access-client-secret"],
      headers.authorization,
    ]);
  expect(extras(main)).toEqual([["gateway-key", undefined, undefined]]);
  expect(extras(other)).toEqual([[undefined, "access-key", `Basic ${Buffer.from("zoë:pw").toString("base64")}`]]);
});

test("each target has its own time-out and on_failure", async () => {
  const [failing, silent] = [await startApp(answer(500)), await startApp(hang)];
  const vendor = { url: failing.url, format: "mailgun", secret_env: "KEY" };
  const worker = await startWorker(
    {
      url: failing.url,
      store: true,
      on_failure: "bounce",
      target: [
        { match: "defer@*", url: failing.url, on_failure: "defer" },
        { match: "spool@*", url: failing.url, on_failure: "spool" },
        { match: "vendor@*", ...vendor },
        { match: "strict@*", ...vendor, on_failure: "bounce" },
        { match: "slow@*", url: silent.url, timeout_seconds: 0.2 },
      ],
    },
    { bindings: { SECRET_KEY: "the-signing-key" } },
  );
  const expected = { main: "bounced", defer: "deferred", spool: "accepted", vendor: "deferred", strict: "bounced" };
  for (const [name, kind] of Object.entries(expected)) {
    expect(await worker.send(message(), { to: `${name}@in.example.com` }), name).toMatchObject({ kind });
  }
  expect(await worker.send(message(), { to: "slow@a.example" })).toEqual({ kind: "deferred", reason: has("0.2 s") });
});

describe("a target that could not work is named", () => {
  const url = "https://app.example.com/in";
  const vendor = { url, format: "postmark", secret_env: "KEY" };

  test.each([
    [{}, ""],
    [{ url, drop: true }, ""],
    [{ forward: "a@example.com", format: "json" }, ".format"],
    [{ url, format: "json" }, ".secret_env"],
    [{ ...vendor, secret_env: "CLOUDFLARE_INGRESS_SECRET" }, ".secret_env"],
    [{ ...vendor, attachments: "omit" }, ".attachments"],
    [{ ...vendor, basic_auth_env: "LOGIN" }, ".basic_auth_env"],
    [{ ...vendor, headers_env: { Authorization: "GATEWAY" } }, ".headers_env.Authorization"],
    [{ url, headers_env: { "Content-Length": "SIZE" } }, ".headers_env.Content-Length"],
    [{ url, headers_env: { "X-Key": "POSTERN_ADMIN_TOKEN" } }, ".headers_env.X-Key"],
    [{ url, basic_auth_env: "CLOUDFLARE_INGRESS_SECRET" }, ".basic_auth_env"],
  ])("%j", (target, key) => {
    const config = v.parse(environmentSchema, { target: [{ match: "*", ...target }] });
    expect(conflictsIn(config).map((conflict) => conflict.key)).toEqual([`target[0]${key}`]);
  });

  test("but a gateway may have Authorization when nothing else needs it", () => {
    expect(conflictsIn({ url, headers_env: { Authorization: "GATEWAY" } })).toEqual([]);
  });

  test("by the Worker too, which leaves mail with its sender", async () => {
    const worker = await startWorker({ target: [{ match: "*" }] });
    expect(await worker.send()).toEqual({ kind: "deferred", reason: has("target[0] needs exactly one of") });
  });
});

test("a message that Cloudflare will not forward is refused, since no retry would differ", async () => {
  const worker = await startWorker({ target: [{ match: "*@*", forward: "ada@example.org" }] });
  expect(await worker.send(message(), { canBeForwarded: false })).toEqual({
    kind: "bounced",
    reason: has("cannot be forwarded"),
  });
});
