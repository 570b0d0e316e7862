// Local mode, Wrangler and the tests all start workerd through Miniflare, which writes its configuration.
const Module = require("node:module");
const { LOOPBACK, REFUSAL, wrap } = require("./node.cjs");

/** Takes the place of workerd's "internet". */
const NETWORK = { name: "loopback-only", network: { allow: ["127.0.0.0/8", "::1/128"] } };

/** workerd would look a name up before it checked the address, so names are refused before they get that far. */
const CHECK_HOST = `{
  const { fetch } = globalThis;
  globalThis.fetch = async (input, init) => {
    const { hostname } = new URL(input.url ?? input);
    if (!${LOOPBACK}.test(hostname)) throw new Error("${REFUSAL}" + hostname);
    return fetch(input, init);
  };
}`;

/** Miniflare passes a Worker's requests through a small one of its own. That is changed, and not the one under test. */
function confine({ services, ...rest }) {
  for (const { worker } of services) {
    if (!worker || worker.globalOutbound) continue;
    worker.globalOutbound = { name: NETWORK.name };
    // Raw sockets would pass CHECK_HOST by, and Postern opens none.
    worker.compatibilityFlags = worker.compatibilityFlags?.filter((flag) => flag !== "connect_pass_through");
    const [entry] = worker.modules ?? [];
    if (entry?.esModule) entry.esModule = `${CHECK_HOST}\n${entry.esModule}`;
  }
  return { ...rest, services: [...services, NETWORK] };
}

/** Miniflare takes long to load, so it is changed only once something has loaded it. */
function guardMiniflare() {
  wrap(Module.prototype, "load", function (load, [file]) {
    load(file);
    if (!/[\\/]miniflare[\\/]dist[\\/]src[\\/]index\.js$/.test(file)) return;
    wrap(this.exports.CORE_PLUGIN, "getServices", async (getServices, args) => confine(await getServices(...args)));
  });
}

module.exports = { guardMiniflare };
