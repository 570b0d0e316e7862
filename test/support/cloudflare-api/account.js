// What the stand-in remembers. Tests arrange and inspect this directly.
import { randomBytes } from "node:crypto";

export const ACCOUNT_ID = "a1b2c3d4e5f60718293a4b5c6d7e8f90";
export const TOKEN = "stand-in-token-0123456789";

export const PERMISSIONS = [
  "Workers Scripts Write",
  "Workers R2 Storage Write",
  "Zone Read",
  "DNS Read",
  "Zone Settings Read",
  "Zone Settings Write",
  "Email Routing Rules Read",
  "Email Routing Rules Write",
  "Email Routing Addresses Read",
  "Email Sending Write",
  "Analytics Read",
  "Workers Observability Write",
  "Queues Write",
];

/** What each key of a token link fills in, as a permission less its last word. */
const LINK_KEYS = {
  workers_scripts: "Workers Scripts",
  workers_r2: "Workers R2 Storage",
  workers_observability: "Workers Observability",
  zone: "Zone",
  dns: "DNS",
  zone_settings: "Zone Settings",
  analytics: "Analytics",
  queues: "Queues",
  email_routing_rule: "Email Routing Rules",
  email_routing_address: "Email Routing Addresses",
  email_sending: "Email Sending",
};

export const newId = () => randomBytes(16).toString("hex");

export class Account {
  id = ACCOUNT_ID;
  tokens = new Map();
  zones = [];
  workers = new Map();
  buckets = new Set();
  queues = [];
  subscriptions = [];
  destinations = [];
  hasR2 = true;
  workersDevLabel = "acme";
  /** How long a subdomain that is claimed takes to answer, which on Cloudflare is minutes, and from when it does. */
  workersDevLagMs = 0;
  workersDevFrom = 0;
  /** Cloudflare asks for a Content-Type in a raw message. Nobody has seen whether it refuses one that has none. */
  needsContentType = false;
  /** What Email Sending has taken, as `{ from, recipients, raw }`. */
  sent = [];
  /** Addresses that Email Sending no longer writes to, as `{ id, email }`. */
  suppressions = [];
  /** How many times Email Routing fails to see a new Worker. */
  workerLag = 0;
  /** Cloudflare's headers have been seen to be missing. */
  omitsTraceHeaders = false;

  constructor() {
    this.addToken(TOKEN);
  }

  /** `zones` limits the zone permissions other than Zone Read to those names. */
  addToken(value, { kind = "user", status = "active", without = [], zones } = {}) {
    this.tokens.set(value, { kind, status, zones, permissions: PERMISSIONS.filter((name) => !without.includes(name)) });
  }

  /** Makes a token as the dashboard does from a link, which drops a key that it does not know without a word. */
  addTokenFromLink(value, link) {
    const granted = JSON.parse(new URL(link).searchParams.get("permissionGroupKeys")).flatMap(({ key, type }) =>
      (type === "edit" ? ["Read", "Write"] : ["Read"]).map((level) => `${LINK_KEYS[key]} ${level}`),
    );
    this.addToken(value, { without: PERMISSIONS.filter((name) => !granted.includes(name)) });
  }

  addZone(name, settings) {
    const zone = new Zone(name, settings);
    this.zones.push(zone);
    return zone;
  }

  /** `backlog` has the messages that came while it had no consumer. */
  addQueue(queue_name, consumers = []) {
    const queue = { queue_id: newId(), queue_name, consumers, producers: [], settings: {}, backlog: [] };
    this.queues.push(queue);
    return queue;
  }

  addSubscription(name, domain, { queue_id }, extra = {}) {
    const [source, destination] = [
      { type: "email.sending", domain },
      { type: "queues.queue", queue_id },
    ];
    const events = ["message.bounced"];
    this.subscriptions.push({ id: newId(), name, enabled: true, source, destination, events, ...extra });
    return this.subscriptions.at(-1);
  }

  queuesReadBy(worker) {
    return this.queues.filter(({ consumers }) => consumers.some(({ script_name }) => script_name === worker));
  }

  canSendFrom(domain) {
    return this.zones.some(({ sendingDomains }) => sendingDomains.includes(domain));
  }

  addWorker(name, bindings = []) {
    this.workers.set(name, {
      code: "export default {}",
      metadata: {},
      bindings,
      classes: [],
      versions: [],
      deployments: [],
      onWorkersDev: false,
      unseen: 0,
    });
  }
}

export class Zone {
  id = newId();
  accountId = ACCOUNT_ID;
  status = "active";
  enabled = false;
  plusAddressing = false;
  records = [];
  rules = [];
  catchAll = { id: newId(), name: "", enabled: false, matchers: [{ type: "all" }], actions: [{ type: "drop" }] };
  sendingDomains = [];
  /** Routing's analytics, oldest first. */
  events = [];
  /** Bot Fight Mode, which covers the whole zone. Here it challenges every request. */
  fightsBots = false;
  /** Some accounts do not list the records that Email Routing manages. */
  hidesManagedRecords = false;
  /** Nobody has seen whether a subdomain can be enabled beside another provider's MX on the apex. */
  refusesBesideForeignMx = false;
  /** Called after routing is enabled for a name, for a Cloudflare that does more than it is known to. */
  afterEnabling = () => {};

  constructor(name, settings = {}) {
    Object.assign(this, { name }, settings);
  }

  addRecord(type, name, content, extra = {}) {
    this.records.push({ id: newId(), type, name, content, ttl: 1, ...(type === "MX" && { priority: 10 }), ...extra });
    return this;
  }

  addRule(address, type, value, extra = {}) {
    const matchers = [{ type: "literal", field: "to", value: address }];
    const actions = [{ type, ...(value && { value: [value] }) }];
    this.rules.push({ id: newId(), name: "", enabled: true, priority: 0, source: "api", matchers, actions, ...extra });
    return this;
  }

  recordsOf(name, type) {
    return this.records.filter((record) => record.name === name && record.type === type);
  }

  isRouted(name) {
    return this.recordsOf(name, "MX").some(({ managed }) => managed);
  }

  route(name) {
    const managed = { managed: true };
    const addSpf = (host) => this.addRecord("TXT", host, '"v=spf1 include:_spf.mx.cloudflare.net ~all"', managed);
    const hasSpf = (host) => this.recordsOf(host, "TXT").some((record) => record.managed);
    if (!this.enabled) {
      this.addRecord("TXT", `cf2024-1._domainkey.${this.name}`, '"v=DKIM1; p=AAAA"', managed);
      if (!hasSpf(this.name)) addSpf(this.name);
    }
    if (!this.isRouted(name)) {
      for (const n of [1, 2, 3]) {
        this.addRecord("MX", name, `route${n}.mx.cloudflare.net`, { ...managed, priority: n * 17 });
      }
    }
    if (!hasSpf(name)) addSpf(name);
    this.enabled = true;
    return this;
  }

  /** The action that mail to an address would meet, or undefined if it would not get that far. */
  actionFor(address) {
    if (!this.enabled || !this.isRouted(address.split("@")[1])) return undefined;
    const forms = this.plusAddressing ? [address, address.replace(/\+[^@]*/, "")] : [address];
    const matches = forms.flatMap((form) => this.rules.filter(({ matchers }) => matchers[0].value === form));
    return [...matches, this.catchAll].find(({ enabled }) => enabled)?.actions[0];
  }
}
