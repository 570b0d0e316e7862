// Lets a test reach only loopback. Any other address, and any name that would need DNS, fails at once.
// Every test loads this, and it passes itself on to each Node and workerd process that is started from there.
// It is CommonJS because Node can preload that without starting its loader of modules, which short runs would feel.
const { syncBuiltinESMExports } = require("node:module");

const GUARDED = Symbol.for("postern.loopback-guard");

/** The one exception. What npm starts, such as a package's install script, is guarded again. */
const isInstalling = /\bnpm(?:-cli\.js)?$/.test(process.argv[1]) && ["install", "ci"].includes(process.argv[2]);

// Vitest loads its setup files anew for each test file.
if (!globalThis[GUARDED]) {
  globalThis[GUARDED] = true;
  if (!isInstalling) require("./node.cjs").guardSockets();
  require("./node.cjs").preloadInChildren(__filename);
  require("./workerd.cjs").guardMiniflare();
  syncBuiltinESMExports();
}
