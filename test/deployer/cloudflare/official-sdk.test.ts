// The client and the stand-in are both our own reading of the API. Here Cloudflare's own package judges them.
import Cloudflare from "cloudflare";
import { expect, test } from "vitest";
import { TOKEN } from "../../support/cloudflare-api/index.js";
import { typeCheck } from "../../support/type-check.js";
import { createSite, serveCounts, serveInbox, toml, WORKER } from "../site.js";

const ACCOUNT = "/accounts/(?<account_id>\\w+)";
const ZONE = "/zones/(?<zone_id>\\w+)";
const SCRIPT = `${ACCOUNT}/workers/scripts/(?<first>[\\w-]+)`;
const PART_OF_SCRIPT = SCRIPT.replace("first", "script_name");
const RULE = `${ZONE}/email/routing/rules/(?<first>[0-9a-f]{32})`;
const QUEUE = `${ACCOUNT}/queues/(?<first>\\w+)`;
const CONSUMER = `${ACCOUNT}/queues/(?<queue_id>\\w+)/consumers/(?<first>\\w+)`;
const SUBSCRIPTIONS = `${ACCOUNT}/event_subscriptions/subscriptions`;

/** Each call that the deployer makes, and the package's method for it. `first` is that method's first argument. */
const METHODS = {
  "GET /user/tokens/verify": "user.tokens.verify",
  [`GET ${ACCOUNT}/tokens/verify`]: "accounts.tokens.verify",
  "GET /zones": "zones.list",
  [`GET ${ZONE}/dns_records`]: "dns.records.list",
  [`GET ${ZONE}/email/routing`]: "emailRouting.get",
  [`PATCH ${ZONE}/email/routing`]: "emailRouting.edit",
  [`GET ${ZONE}/email/routing/dns`]: "emailRouting.dns.get",
  [`POST ${ZONE}/email/routing/dns`]: "emailRouting.dns.create",
  [`GET ${ZONE}/email/routing/rules`]: "emailRouting.rules.list",
  [`POST ${ZONE}/email/routing/rules`]: "emailRouting.rules.create",
  [`PUT ${RULE}`]: "emailRouting.rules.update",
  [`DELETE ${RULE}`]: "emailRouting.rules.delete",
  [`GET ${ZONE}/email/routing/rules/catch_all`]: "emailRouting.rules.catchAlls.get",
  [`PUT ${ZONE}/email/routing/rules/catch_all`]: "emailRouting.rules.catchAlls.update",
  [`GET ${ACCOUNT}/email/routing/addresses`]: "emailRouting.addresses.list",
  [`GET ${ZONE}/email/sending/subdomains`]: "emailSending.subdomains.list",
  [`GET ${ACCOUNT}/workers/subdomain`]: "workers.subdomains.get",
  [`GET ${ACCOUNT}/workers/scripts`]: "workers.scripts.list",
  [`PUT ${SCRIPT}`]: "workers.scripts.update",
  [`DELETE ${SCRIPT}`]: "workers.scripts.delete",
  [`GET ${SCRIPT}/settings`]: "workers.scripts.scriptAndVersionSettings.get",
  [`GET ${SCRIPT}/deployments`]: "workers.scripts.deployments.list",
  [`POST ${SCRIPT}/deployments`]: "workers.scripts.deployments.create",
  [`GET ${SCRIPT}/versions`]: "workers.scripts.versions.list",
  [`GET ${PART_OF_SCRIPT}/versions/(?<first>[\\w-]+)`]: "workers.scripts.versions.get",
  [`POST ${SCRIPT}/tails`]: "workers.scripts.tail.create",
  [`DELETE ${PART_OF_SCRIPT}/tails/(?<first>\\w+)`]: "workers.scripts.tail.delete",
  [`POST ${ACCOUNT}/workers/observability/telemetry/query`]: "workers.observability.telemetry.query",
  [`PUT ${ACCOUNT}/workers/subdomain`]: "workers.subdomains.update",
  [`POST ${ACCOUNT}/email/sending/send_raw`]: "emailSending.sendRaw",
  [`GET ${SCRIPT}/subdomain`]: "workers.scripts.subdomain.get",
  [`POST ${SCRIPT}/subdomain`]: "workers.scripts.subdomain.create",
  [`GET ${ACCOUNT}/r2/buckets/(?<first>[\\w-]+)`]: "r2.buckets.get",
  [`POST ${ACCOUNT}/r2/buckets`]: "r2.buckets.create",
  [`GET ${ACCOUNT}/queues`]: "queues.list",
  [`POST ${ACCOUNT}/queues`]: "queues.create",
  [`DELETE ${QUEUE}`]: "queues.delete",
  [`POST ${QUEUE}/consumers`]: "queues.consumers.create",
  [`PUT ${CONSUMER}`]: "queues.consumers.update",
  [`DELETE ${CONSUMER}`]: "queues.consumers.delete",
  [`GET ${SUBSCRIPTIONS}`]: "queues.subscriptions.list",
  [`POST ${SUBSCRIPTIONS}`]: "queues.subscriptions.create",
  [`PATCH ${SUBSCRIPTIONS}/(?<first>\\w+)`]: "queues.subscriptions.update",
  [`DELETE ${SUBSCRIPTIONS}/(?<first>\\w+)`]: "queues.subscriptions.delete",
};

/** Asked with `subdomain`, which is deprecated, Cloudflare answers in an older shape that the package leaves out. */
const UNTYPED_ANSWER = "emailRouting.dns.get";

/** The package does not know this source yet. Ours is as Wrangler sends it, and the rest of a subscription is checked. */
const withoutSource = (code) => code.replace(/"source":({"type":"email\.sending"[^}]*})/g, '"source":$1 as never');

/** The package reads both of these as a page of `items`. For deployments, Wrangler reads the result itself, as we do. */
const AS_ITEMS = {
  "workers.scripts.versions.list": ({ items }) => items,
  "workers.scripts.deployments.list": (result) => result && [result],
};

/** Runs commands that between them make every call, and gives each with what was uploaded and answered. */
async function recordCalls() {
  const site = await createSite({
    "postern.toml": toml(`
      addresses = ["a@in.example.com"]
      catch_all = ["example.org"]
      store = true
      service = "web"
      delivery_events = true
      send_from = "app@example.com"
      target = [{ match = "ceo@*", forward = "ceo@example.net" }]`),
  });
  site.account.addToken(TOKEN, { kind: "account" });
  site.account.addWorker("web");
  site.account.addZone("example.org");
  site.account.destinations.push({ email: "ceo@example.net", verified: "2026-01-01T00:00:00Z" });
  site.zone.sendingDomains.push("example.com");
  site.zone.addRule("a@in.example.com", "forward", "ceo@example.net", { source: "wrangler" });
  site.account.workersDevLabel = undefined;
  const calls = [];
  site.cloudflare.intercept = async (call, answer) => {
    const response = await answer();
    const isUpload = call.method === "PUT" && call.path.endsWith(WORKER);
    const json = isUpload ? { metadata: site.account.workers.get(WORKER).metadata } : call.json;
    // The package has no method for GraphQL.
    if (call.path === "/graphql") return response;
    calls.push({ ...call, json, result: (await response.clone().json()).result });
    return response;
  };
  serveCounts(site);
  serveInbox(site, ["the-next-secret-9876543210", site.variables().CLOUDFLARE_INGRESS_SECRET]);
  for (const line of ["deploy --yes --force --workers-dev acme", "route add b@in.example.com", "doctor"])
    await site.succeeds(line);
  await site.succeeds("secret rotate", { CLOUDFLARE_INGRESS_SECRET: "the-next-secret-9876543210" });
  await site.succeeds("rollback --yes");
  site.cloudflare.logs.add(WORKER, { outcome: "exceededCpu" });
  await site.succeeds("logs --since 1h");
  await site.run("doctor --send unrouted@in.example.com --wait 1");
  site.account.subscriptions[0].enabled = false;
  site.account.queues[0].consumers[0].settings.max_retries = 3;
  site.write("postern.toml", site.read("postern.toml").replace("store = true", "sending = true"));
  await site.succeeds("deploy");
  await site.succeeds("destroy --yes");
  return calls;
}

function inSdk({ method, path, query, json }) {
  for (const [pattern, name] of Object.entries(METHODS)) {
    const match = new RegExp(`^${pattern}$`).exec(`${method} ${path}`);
    if (!match) continue;
    const { first, ...ids } = match.groups ?? {};
    // Wrangler finds a queue by its name, for which the package has no parameter.
    if (name === "queues.list") return { name, args: [ids, { query }] };
    const search = Object.entries(query).map(([key, value]) => {
      const [outer, inner] = key.split(".");
      return [outer, inner ? { [inner]: value } : /page$|^force$/.test(key) ? JSON.parse(value) : value];
    });
    const params = { ...ids, ...Object.fromEntries(search), ...json };
    return { name, args: [first, Object.keys(params).length > 0 && params].filter(Boolean) };
  }
  throw new Error(`No method of the package is known for ${method} ${path}.`);
}

/** The request that the package makes for a call. It is caught before it is sent. */
async function requestOf({ name, args }) {
  let seen;
  async function fetch(url, { method = "GET", body } = {}) {
    const { pathname, searchParams } = new URL(url);
    const json = typeof body === "string" ? JSON.parse(body) : undefined;
    seen = { method, path: pathname, query: Object.fromEntries(searchParams), json };
    return Response.json({ success: true, result: [] });
  }
  const client = new Cloudflare({ apiToken: TOKEN, baseURL: "http://127.0.0.1", fetch });
  const path = name.split(".");
  await path
    .slice(0, -1)
    .reduce((resource, key) => resource[key], client)
    [path.at(-1)](...args);
  return seen;
}

const PRELUDE = `
  import type Cloudflare from "cloudflare";
  declare const client: Cloudflare;
  type Loose<T> = T extends object ? { [Key in keyof T]?: Loose<T[Key]> } : T;
  type Result<T> = T extends { getPaginatedItems(): infer Items } ? Items : T;
  /** The stand-in may leave a field out, but may not make one up. */
  declare function answers<T>(call: PromiseLike<T>, result?: NoInfer<Loose<Result<T>>> | null): void;
`;

test("every request is the one that the official package makes, and fits its types, as does every answer", async () => {
  const lines = new Set();
  const used = new Set();
  for (const call of await recordCalls()) {
    const { method, path, query, json, result } = call;
    const { name, args } = inSdk(call);
    expect(await requestOf({ name, args })).toEqual({ method, path, query, json });
    const answer = name === UNTYPED_ANSWER ? null : (AS_ITEMS[name]?.(result) ?? result);
    lines.add(`answers(client.${name}(${JSON.stringify(args).slice(1, -1)}), ${JSON.stringify(answer)});`);
    used.add(name);
  }
  expect(used).toEqual(new Set(Object.values(METHODS)));

  const wrong = '// @ts-expect-error\nanswers(client.zones.list(), [{ nmae: "example.com" }]);';
  expect(typeCheck({ "calls.ts": withoutSource([PRELUDE, ...lines, wrong].join("\n")) })).toBe("");
});
