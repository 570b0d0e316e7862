// For the guard's own test. Loaded before the guard, it takes the place of Node's network, so that even with a broken
// guard nothing is sent.
const dgram = require("node:dgram");
const dns = require("node:dns");
const net = require("node:net");

const reached = () => new Error("It got past the guard.");

net.Socket.prototype.connect = function () {
  this.connecting = true;
  setImmediate(() => this.destroy(reached()));
  return this;
};
const fail = () => {
  throw reached();
};
for (const name of ["connect", "send"]) dgram.Socket.prototype[name] = fail;
for (const api of [dns, dns.promises]) {
  for (const name of Object.keys(api).filter((key) => /^(?:lookup|resolve|reverse)/.test(key))) {
    for (const owner of [api, api.Resolver.prototype]) if (owner[name]) owner[name] = fail;
  }
}
globalThis.hasNoNetwork = true;
