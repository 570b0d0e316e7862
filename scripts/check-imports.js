// Fails when an import goes the wrong way, or closes a circle. Types and dynamic imports count too.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

/** In each of these folders, a member imports only the rows below its own. */
const ROWS = {
  "": [["worker", "deployer", "app-adapters"], ["core"]],
  deployer: [
    ["cli"],
    ["commands"],
    ["account", "console", "local"],
    ["cloudflare", "project", "plan", "stored"],
    ["lib"],
  ],
};
/** The demo runs the example, which imports the package by its name, as any app does. */
const isDemo = (from, to) => from.startsWith("deployer/commands/demo/") && to.startsWith("examples/");

const stem = (path) => path.replace(/\.[jt]sx?$/, "");

function* imports() {
  for (const root of [...ROWS[""].flat(), "examples"].filter(existsSync)) {
    for (const name of readdirSync(root, { recursive: true })) {
      const from = `${root}/${name.replaceAll("\\", "/")}`;
      if (!/\.tsx?$/.test(from)) continue;
      for (const [, path] of readFileSync(from, "utf8").matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]*)"/g)) {
        yield [from, posix.join(posix.dirname(from), path)];
      }
    }
  }
}

/** The files and folders that lead from `start` back to it, if any do. */
function circleFrom(start, edges, path = [start], seen = new Set()) {
  for (const next of edges.get(path.at(-1))?.keys() ?? []) {
    if (next === start) return [...path, start];
    const circle = !seen.has(next) && circleFrom(start, edges, [...path, next], seen.add(next));
    if (circle) return circle;
  }
}

const problems = [];
// Each import counts between the two siblings, file or folder, at which its paths part.
const edges = new Map();
for (const [from, to] of imports()) {
  const [source, target] = [stem(from).split("/"), stem(to).split("/")];
  const depth = source.findIndex((part, index) => part !== target[index]);
  if (depth < 0 || isDemo(from, to)) continue;
  const rows = ROWS[source.slice(0, depth).join("/")];
  const [above, below] = [source, target].map((parts) => rows?.findIndex((row) => row.includes(parts[depth])));
  if (rows && !(above >= 0 && above < below)) problems.push(`${from} may not import ${to}.`);
  const [sibling, other] = [source, target].map((parts) => parts.slice(0, depth + 1).join("/"));
  edges.set(sibling, (edges.get(sibling) ?? new Map()).set(other, `${from} imports ${to}`));
}
for (const start of edges.keys()) {
  const circle = circleFrom(start, edges);
  if (!circle || circle.toSorted()[0] !== start) continue;
  const steps = circle.slice(1).map((next, index) => `\n  ${edges.get(circle[index]).get(next)}`);
  problems.push(`A circle: ${circle.join(" → ")}${steps.join("")}`);
}

for (const problem of problems) console.error(problem);
if (problems.length > 0) {
  console.error("docs/architecture.md says what may import what.");
  process.exitCode = 1;
}
