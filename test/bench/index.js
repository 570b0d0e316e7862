// Runs the benchmarks, each in a process of its own. Usage: npm run bench [-- relay ledger …]
import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";

const ALL = [
  "relay",
  "free-plan",
  "release",
  "ledger",
  "pull",
  "sending",
  "addresses",
  "parse",
  "readers",
  "new-text",
  "html",
  "auth",
  "formats",
  "start-up",
];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : ALL;
if (!chosen.every((name) => ALL.includes(name))) {
  console.error(`The benchmarks are ${ALL.join(", ")}.`);
  process.exit(2);
}

console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`);
for (const name of chosen) {
  console.log(`\n## ${name}\n`);
  const file = fileURLToPath(new URL(`${name}.js`, import.meta.url));
  if (spawnSync(process.execPath, [file], { stdio: "inherit" }).status !== 0) process.exitCode = 1;
}
