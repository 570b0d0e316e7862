// The stand-in for `--stand-in`, whose arguments are faults. It runs apart, since Miniflare exits at Ctrl-C.
import { importSource } from "../bench/tools.js";
import { startCloudflare } from "../support/cloudflare-api/index.js";

const cloudflare = await startCloudflare();
process.on("disconnect", () => cloudflare.close().then(() => process.exit()));

const { prepareStandIn } = await importSource('export * from "./test/live/stand-in.ts";');
await prepareStandIn(cloudflare, process.argv.slice(2));
process.send(cloudflare.env);
