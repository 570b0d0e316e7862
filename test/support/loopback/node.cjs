const childProcess = require("node:child_process");
const dgram = require("node:dgram");
const dns = require("node:dns");
const net = require("node:net");

const LOOPBACK = /^(?:localhost|(?:::ffff:)?127(?:\.\d{1,3}){3}|\[?::1\]?)$/i;
const REFUSAL = "A test may reach only loopback, and not ";

const refusal = (host) => Object.assign(new Error(REFUSAL + host), { code: "ENETUNREACH" });

/** Node takes a missing host for localhost. */
const isLoopback = (host) => !host || LOOPBACK.test(host);

/** Puts `replacement` in the place of a method. It is given the real method, and the arguments. */
function wrap(owner, name, replacement) {
  const real = owner[name];
  function wrapped(...args) {
    return replacement.call(this, real.bind(this), args);
  }
  // The properties include how `promisify` treats it.
  owner[name] = Object.defineProperties(wrapped, Object.getOwnPropertyDescriptors(real));
}

/** Each way fails as it would with no network, so the code under test needs to know nothing of this. */
function guardSockets() {
  // HTTP, TLS, fetch and WebSockets all come through here.
  wrap(net.Socket.prototype, "connect", function (connect, args) {
    const [first, second] = args.flat();
    const host = typeof first === "object" ? !first.path && first.host : typeof second === "string" && second;
    if (isLoopback(host)) return connect(...args);
    this.connecting = true;
    // The caller has yet to listen for errors.
    setImmediate(() => this.destroy(refusal(host)));
    return this;
  });

  // An address is looked up with no query, as when a server listens on one.
  const needsNoQuery = (name, host) => name === "lookup" && (isLoopback(host) || net.isIP(host));
  const fail = (args) => process.nextTick(args.at(-1), refusal(args[0]));
  const reject = (args) => Promise.reject(refusal(args[0]));
  for (const [api, refuse] of [
    [dns, fail],
    [dns.promises, reject],
  ]) {
    for (const owner of [api, api.Resolver.prototype]) {
      for (const name of Object.keys(api).filter((key) => /^(?:lookup|resolve|reverse)/.test(key) && owner[key])) {
        wrap(owner, name, (real, args) => (needsNoQuery(name, args[0]) ? real(...args) : refuse(args)));
      }
    }
  }

  for (const name of ["connect", "send"]) {
    wrap(dgram.Socket.prototype, name, (real, args) => {
      const host = args.slice(1).find((each) => typeof each === "string" && Number.isNaN(Number(each)));
      if (isLoopback(host)) return real(...args);
      throw refusal(host);
    });
  }
}

/** Whatever variables a child is given, and through any shell, the Node processes below this one load `file`. */
function preloadInChildren(file) {
  const flag = `--require=${JSON.stringify(file)}`;
  const withFlag = (options = "") => (options.includes(flag) ? options : `${options} ${flag}`.trim());

  // spawn, exec, execFile and fork all come through here.
  wrap(childProcess.ChildProcess.prototype, "spawn", (spawn, [options]) => {
    const given = options.envPairs.find((pair) => pair.startsWith("NODE_OPTIONS="));
    const others = options.envPairs.filter((pair) => pair !== given);
    return spawn({ ...options, envPairs: [...others, `NODE_OPTIONS=${withFlag(given?.replace(/^\w+=/, ""))}`] });
  });
  for (const name of ["spawnSync", "execSync", "execFileSync"]) {
    wrap(childProcess, name, (run, [command, ...rest]) => {
      const { env = process.env, ...options } = rest.find((each) => each && !Array.isArray(each)) ?? {};
      const guarded = { ...options, env: { ...env, NODE_OPTIONS: withFlag(env.NODE_OPTIONS) } };
      return run(command, ...rest.filter(Array.isArray), guarded);
    });
  }
}

module.exports = { guardSockets, LOOPBACK, preloadInChildren, REFUSAL, wrap };
