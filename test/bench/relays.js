// The Workers that are compared, as options for the runtime.
import { readFileSync } from "node:fs";
import { root } from "./tools.js";

export const shipped = readFileSync(new URL("dist/worker.js", root), "utf8");

/** What most people would write: read everything, join, sign, fetch. */
const PLAIN = `export default { async email(message, env) {
  const encoder = new TextEncoder();
  const raw = new Uint8Array(await new Response(message.raw).arrayBuffer());
  const timestamp = String(Math.floor(Date.now() / 1000));
  const prefix = encoder.encode(timestamp + ".");
  const signed = new Uint8Array(prefix.length + raw.length);
  signed.set(prefix);
  signed.set(raw, prefix.length);
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", encoder.encode(env.INGRESS_SECRET), algorithm, false, ["sign"]);
  const mac = new Uint8Array(await crypto.subtle.sign("HMAC", key, signed));
  const signature = [...mac].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const headers = { "Content-Type": "message/rfc822", Timestamp: timestamp, Signature: signature };
  const response = await fetch(env.INGRESS_URL, { method: "POST", headers, body: raw });
  if (!response.ok) message.setReject("Failed.");
} };`;

/** The least that any signing relay must do: move the bytes, and hash as many. They need not be the same ones. */
const FLOOR = `const block = new Uint8Array(256 * 1024);
export default { async email(message, env) {
  const sent = fetch(env.INGRESS_URL, { method: "POST", body: message.raw });
  const hash = new crypto.DigestStream("SHA-256");
  const writer = hash.getWriter();
  for (let left = message.rawSize; left > 0; left -= block.length) await writer.write(block.subarray(0, left));
  await Promise.all([writer.close(), hash.digest]);
  if (!(await sent).ok) message.setReject("Failed.");
} };`;

/** The simulated R2 runs in the same process. This one sends its objects out of it, as the real one does. */
const REMOTE_R2 = `import shipped from "./shipped.js";
export { Ledger } from "./shipped.js";
let bound;
export default { email(message, env) {
  bound ??= { ...env, MAIL: { put: (_, body) => fetch(env.INGRESS_URL, { method: "PUT", body }) } };
  return shipped.email(message, bound);
} };`;

/** The ledger's work leaves the process too, so what is left is the Email Worker's. Each call costs a request. */
const REMOTE_STORE = `import shipped from "./shipped.js";
export default { email(message, env) {
  const call = (answer) => (...values) =>
    fetch(env.INGRESS_URL, { method: "POST", body: JSON.stringify(values) }).then(() => answer);
  const LEDGER = { idFromName: String, get: () => ({ admit: call({ kind: "admitted" }), settle: call(true) }) };
  const MAIL = { put: (_, body) => fetch(env.INGRESS_URL, { method: "PUT", body }) };
  return shipped.email(message, { ...env, LEDGER, MAIL });
} };`;

export const configured = (relay, config) => ({
  ...relay,
  offload: config.offload,
  bindings: {
    ...relay.bindings,
    SECRET_KEY: `whsec_${btoa("a-key-for-the-benchmark-and-json")}`,
    POSTERN_CONFIG: JSON.stringify(config),
  },
});

export function relays(url) {
  const bindings = { INGRESS_URL: url, INGRESS_SECRET: "a-secret-for-the-benchmark" };
  return {
    postern: { bindings },
    plain: { bindings, modules: { "worker.js": PLAIN } },
    logging: { bindings, modules: { "worker.js": PLAIN.replace("if (!response.ok)", 'console.log("Sent."); $&') } },
    floor: { bindings, modules: { "worker.js": FLOOR } },
    stored: { bindings, store: {}, modules: { "worker.js": REMOTE_R2, "shipped.js": shipped } },
    remoteStore: {
      // These two only tell global scope that there is a store.
      bindings: { ...bindings, MAIL: "remote", LEDGER: "remote" },
      modules: { "worker.js": REMOTE_STORE, "shipped.js": shipped },
    },
    simulatedR2: { bindings, store: {} },
  };
}

const ENVELOPE = { from: "ada@example.org", to: "support@in.example.com" };
let serial = 0;

/** Gives a function that sends a new message of this size each time, so that none is a duplicate. */
export function sender(size, headers = "") {
  const line = `${"A".repeat(76)}\r\n`;
  const raw = Buffer.alloc(size, line);
  return async (relay) => {
    raw.write(
      `From: ${ENVELOPE.from}\r\nSubject: Hello\r\nMessage-ID: <${1e9 + serial++}@example.org>\r\n${headers}\r\n`,
    );
    return (await relay.simulate(ENVELOPE, raw)).outcome.kind;
  };
}
