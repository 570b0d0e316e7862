// Builds dist/: the library, the command, the Worker and the type declarations. Then builds dist-inbox/.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { licenceNotices } from "./licence-notices.js";
import { assembleLightPackage } from "./light-package.js";
import { sourceStamp } from "./source-stamp.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const { "./worker": _, "./package.json": __, ...library } = manifest.exports;

const common = { bundle: true, format: "esm", target: "es2023", outdir: "dist", logLevel: "warning" };
// Other packages are bundled. The library runs a tenth of postal-mime and htmlparser2, and importing all of the first
// would take nearly as long as importing the library.
const external = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
// A CommonJS file is copied, since its `require` would not work inside a module.
const forNode = { ...common, platform: "node", external, splitting: true, metafile: true, loader: { ".cjs": "copy" } };
const forWorkerd = { ...common, conditions: ["workerd", "worker", "browser"], mainFields: ["module", "main"] };

const stamp = sourceStamp();
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");

// What core/mail/charsets/libraries.cjs requires. The package is ESM, which AWS Lambda does not let `require` load.
const buildDecoders = (name, options) =>
  build({
    ...{ ...options, format: "cjs", minify: true, metafile: true, outExtension: { ".js": ".cjs" } },
    entryPoints: { [name]: "scripts/decoders.js" },
  });
const decoders = [
  // It asks only for Node's own modules, and an app's bundler may leave no `require` to ask with.
  await buildDecoders("decoders", {
    ...common,
    platform: "node",
    banner: { js: "var require=process.getBuiltinModule;" },
  }),
  await buildDecoders("decoders.web", forWorkerd),
];

// The declarations mirror the source tree, so each export's `types` path also names its source.
const entryPoints = Object.values(library).map((entry) => ({
  in: entry.types.replace(/^\.\/dist\/types\/(.*)\.d\.ts$/, "$1.ts"),
  out: basename(entry.import, ".js"),
}));
const forApps = await build({ ...forNode, entryPoints, chunkNames: "library/[name]-[hash]" });
const command = await build({
  ...forNode,
  entryPoints: ["deployer/cli/postern.ts"],
  chunkNames: "command/[name]-[hash]",
});

// The demo's app imports the library by name, as any app would. tsconfig.json's paths would bundle the source.
await build({
  ...forNode,
  entryPoints: { helpdesk: "examples/helpdesk/local/start.ts" },
  external: [...external, "postern-mail"],
});

const worker = await build({
  ...forWorkerd,
  entryPoints: { worker: "worker/index.ts" },
  external: ["cloudflare:*"],
  metafile: true,
});
writeFileSync("dist/licences.txt", licenceNotices(...decoders, forApps, command, worker));

// A copy of this goes into an app's own folder, where the Worker is the installed one.
const installedMain = `main = "node_modules/${manifest.name}/dist/worker.js"`;
writeFileSync("dist/wrangler.toml", readFileSync("wrangler.toml", "utf8").replace(/^main = .*/m, installedMain));

// Local mode loads the shipped bundle itself, so its wrapper must import that and not hold a copy.
const shippedWorker = {
  name: "shipped-worker",
  setup: (bundler) => bundler.onResolve({ filter: /^\.\/index\.js$/ }, () => ({ path: "./worker.js", external: true })),
};
await build({ ...forWorkerd, entryPoints: ["worker/simulator.ts"], plugins: [shippedWorker] });

// The console's script is a classic one, since a module would run only after the first paint.
await build({
  ...common,
  format: "iife",
  outdir: "dist/console",
  entryNames: "[name]",
  entryPoints: ["console.ts", "styles/console.css", "icon.svg"].map((file) => `deployer/console/browser/${file}`),
  loader: { ".svg": "copy" },
});

for (const project of ["app-adapters", "worker"]) {
  const options = ["--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", "dist/types"];
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", project, ...options], { stdio: "inherit" });
}

assembleLightPackage(manifest, library, forApps, ...decoders);
writeFileSync("dist/.stamp", stamp);
