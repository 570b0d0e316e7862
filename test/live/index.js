// `npm run test:live`. docs/live-test.md says what it does.
import { bundle, importSource } from "../bench/tools.js";

const { main } = await importSource('export { main } from "./test/live/main.ts";');

// The rest runs as a bundle, which cannot find files by their place beside it.
process.exitCode = await main({
  bundle,
  standInProcess: new URL("stand-in-process.js", import.meta.url),
  loopbackOnly: new URL("../support/cloudflare-api/loopback-only.js", import.meta.url).href,
});
