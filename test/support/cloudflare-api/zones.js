// Zones, DNS and Email Routing.
import { Hono } from "hono";
import { newId } from "./account.js";
import { check, needs, paged, success } from "./envelope.js";

const MAX_RULES = 200;
const MAX_DOMAINS = 30;
const LONGEST_ADDRESS = 90;
const NAME_SERVERS = ["ada.ns.cloudflare.com", "bob.ns.cloudflare.com"];

export function zoneRoutes(account) {
  const app = new Hono();
  app.get("/", needs("Zone Read"), (c) => {
    const { name, "account.id": accountId } = c.req.query();
    const found = account.zones.filter(
      (zone) => (name ?? zone.name) === zone.name && (accountId ?? zone.accountId) === zone.accountId,
    );
    return paged(
      c,
      found.map(({ id, name, status, accountId }) => ({
        id,
        name,
        status,
        name_servers: NAME_SERVERS,
        account: { id: accountId, name: "Acme" },
      })),
    );
  });
  app.use("/:zone/*", (c, next) => {
    const zone = account.zones.find(({ id }) => id === c.req.param("zone"));
    check(zone && (c.get("token").zones?.includes(zone.name) ?? true), 403, 10000, "Authentication error");
    c.set("zone", zone);
    return next();
  });
  app.get("/:zone/dns_records", needs("DNS Read"), (c) => {
    const { records, hidesManagedRecords } = c.get("zone");
    const named = records.filter(({ name }) => name === (c.req.query("name.exact") ?? name));
    return paged(
      c,
      named.filter(({ managed }) => !(managed && hidesManagedRecords)).map(({ managed, ...record }) => record),
    );
  });
  app.get("/:zone/email/sending/subdomains", needs("Email Sending Write"), (c) =>
    success(c.get("zone").sendingDomains.map((name) => ({ name, enabled: true, tag: newId() }))),
  );
  return app.route("/:zone/email/routing/rules", ruleRoutes(account)).route("/:zone/email/routing", routingRoutes());
}

function settingsOf(zone) {
  const status = !zone.enabled ? "unconfigured" : zone.isRouted(zone.name) ? "ready" : "misconfigured";
  return success({
    id: zone.id,
    name: zone.name,
    enabled: zone.enabled,
    status,
    support_subaddress: zone.plusAddressing,
  });
}

function routingRoutes() {
  const app = new Hono();
  app.get("/", needs("Zone Settings Read"), (c) => settingsOf(c.get("zone")));
  app.patch("/", needs("Zone Settings Write"), async (c) => {
    const zone = c.get("zone");
    zone.plusAddressing = (await c.req.json()).support_subaddress ?? zone.plusAddressing;
    return settingsOf(zone);
  });
  app.use("/dns", (c, next) => {
    check(c.get("zone").status === "active", 403, 2009, "Active zone required");
    return next();
  });
  app.get("/dns", needs("Zone Settings Read"), (c) => {
    const zone = c.get("zone");
    const name = c.req.query("subdomain");
    const needed = { type: "MX", name: name ?? zone.name, content: "route1.mx.cloudflare.net" };
    if (!name) return success([needed]);
    return success(
      zone.isRouted(name) ? { errors: null, records: [needed] } : { errors: [{ code: "mx.missing", missing: needed }] },
    );
  });
  app.post("/dns", needs("Zone Settings Write"), async (c) => {
    const zone = c.get("zone");
    const { name } = await c.req.json();
    check(name === undefined || name.endsWith(`.${zone.name}`), 422, 2007, "Invalid Input: must be a subdomain");
    const host = name ?? zone.name;
    const checked = zone.refusesBesideForeignMx ? [host, zone.name] : [host];
    const isTaken = checked.some((each) => zone.recordsOf(each, "MX").some(({ managed }) => !managed));
    check(!isTaken, 409, 2008, "Non-Cloudflare MX records exist");
    check(
      zone.recordsOf(host, "TXT").filter(({ content }) => content.includes("v=spf1")).length < 2,
      409,
      2026,
      "Multiple SPF records exist",
    );
    const routed = new Set(zone.records.filter(({ type, managed }) => managed && type === "MX").map((mx) => mx.name));
    check(routed.add(host).size + zone.sendingDomains.length <= MAX_DOMAINS, 422, 2041, "Too many domains");
    zone.route(host).afterEnabling(zone);
    return settingsOf(zone);
  });
  // As on Cloudflare, this turns off the whole zone, whatever the query says.
  app.delete("/dns", needs("Zone Settings Write"), (c) => {
    const zone = c.get("zone");
    return settingsOf(Object.assign(zone, { enabled: false, records: zone.records.filter(({ managed }) => !managed) }));
  });
  return app;
}

function ruleRoutes(account) {
  const [read, write] = [needs("Email Routing Rules Read"), needs("Email Routing Rules Write")];
  const valid = (condition, what) => check(condition, 422, 2007, `Invalid Input: ${what}`);

  async function bodyOf(c, matcherType) {
    const { name = "", enabled = true, priority = 0, source = "api", matchers, actions } = await c.req.json();
    valid(matchers?.length === 1 && matchers[0].type === matcherType, "matchers");
    valid(actions?.length === 1 && (actions[0].type === "drop" || actions[0].value?.length === 1), "actions");
    const [{ type, value: [target] = [] }] = actions;
    valid(["drop", "forward", "worker"].includes(type), "action type");
    if (type === "worker") {
      check(account.workers.has(target) && account.workers.get(target).unseen-- <= 0, 422, 2016, "Worker not found");
    }
    if (type === "forward") {
      check(
        account.destinations.some(({ email, verified }) => email === target && verified),
        422,
        2054,
        "Destination address is not verified",
      );
    }
    return { name, enabled, priority, source, matchers, actions };
  }

  async function literalOf(c, id) {
    const zone = c.get("zone");
    const rule = { id, ...(await bodyOf(c, "literal")) };
    const [{ field, value }] = rule.matchers;
    valid(
      field === "to" &&
        value.length <= LONGEST_ADDRESS &&
        /^[!-)+-~]+$/.test(value) &&
        (value.endsWith(`@${zone.name}`) || value.endsWith(`.${zone.name}`)),
      "matcher",
    );
    const isTaken = zone.rules.some(
      (other) => other.id !== id && other.matchers[0].value.toLowerCase() === value.toLowerCase(),
    );
    check(!isTaken, 409, 2014, "Duplicated Zone rule");
    return rule;
  }

  function indexOf(c) {
    const index = c.get("zone").rules.findIndex(({ id }) => id === c.req.param("id"));
    check(index >= 0, 404, 2020, "Rule not found");
    return index;
  }

  const app = new Hono();
  app.get("/", read, (c) => paged(c, [...c.get("zone").rules, { ...c.get("zone").catchAll, priority: 2 ** 31 - 1 }]));
  app.post("/", write, async (c) => {
    const { rules } = c.get("zone");
    const rule = await literalOf(c, newId());
    valid(rules.length < MAX_RULES, "too many rules");
    rules.push(rule);
    return success(rule);
  });
  app.get("/catch_all", read, (c) => success(c.get("zone").catchAll));
  app.put("/catch_all", write, async (c) => {
    const { priority, ...rule } = await bodyOf(c, "all");
    return success(Object.assign(c.get("zone").catchAll, rule));
  });
  app.put("/:id", write, async (c) =>
    success(Object.assign(c.get("zone").rules[indexOf(c)], await literalOf(c, c.req.param("id")))),
  );
  app.delete("/:id", write, (c) => success(c.get("zone").rules.splice(indexOf(c), 1)[0]));
  return app;
}
