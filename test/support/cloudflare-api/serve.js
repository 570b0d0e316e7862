// Runs the stand-in by hand:
//   node test/support/cloudflare-api/serve.js [--port 8787] [--host app.example.com=http://127.0.0.1:3000]
import { parseArgs } from "node:util";
import { startCloudflare } from "./index.js";

const options = { port: { type: "string", default: "0" }, host: { type: "string", multiple: true, default: [] } };
const { values } = parseArgs({ options });
const cloudflare = await startCloudflare({ port: Number(values.port) });

cloudflare.servesWorkersDev = true;
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => cloudflare.close().then(() => process.exit()));

cloudflare.account.addZone("example.com", { sendingDomains: ["example.com"] });
cloudflare.account.addZone("example.org").addRecord("MX", "example.org", "mx.provider.example");
cloudflare.account.addZone("example.net").route("example.net").addRule("ceo@example.net", "forward", "ceo@example.org");

for (const pair of values.host) cloudflare.serve(...pair.split("="));
cloudflare.intercept = async ({ method, path }, answer) => {
  const response = await answer();
  console.error(`${response.status} ${method} ${path}`);
  return response;
};

console.log("# Zones: example.com (can send), example.org (another provider's MX), example.net (routed, with a rule).");
console.log(`# The account's state is at ${cloudflare.origin}/state`);
console.log(`# To send it mail, POST a message to ${cloudflare.origin}/mail?from=ADDRESS&to=ADDRESS`);
for (const [name, value] of Object.entries(cloudflare.env)) console.log(`export ${name}='${value}'`);
