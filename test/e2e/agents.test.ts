// Follows the guide to agents, and runs the example, as a reader would.
import { execFile, spawn } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { run, startDev } from "../support/command.js";
import { filesIn, install, tomlIn } from "../support/guides.js";
import { connect } from "../support/mcp.js";
import { eventually } from "../support/worker.js";

/** The arguments of each `postern` in a page's shell blocks. */
const commandsIn = (page) =>
  [...readFileSync(page, "utf8").matchAll(/^npx postern ([^>\n]*)/gm)].map(([, line]) =>
    line.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', "")),
  );

async function startProject(files, toml) {
  const { root: cwd, write } = install(files);
  write("postern.toml", toml);
  await startDev("--worker-port 0", { cwd });
  async function postern(line) {
    const { code, stdout, stderr } = await run(line, { cwd });
    expect(code, stderr).toBe(0);
    return stdout;
  }
  return { cwd, write, postern };
}

test("the guide goes from nothing to an agent that answers, and whose mail to a stranger waits for approval", async () => {
  const page = "docs/guides/agents.md";
  const { cwd, postern } = await startProject(filesIn(page), tomlIn(page));
  const [create, send, listHeld, approve] = commandsIn(page);
  const printed = await postern(create);
  const configuration = JSON.parse(printed.slice(printed.indexOf("{")));
  await postern(send);

  const { call } = await connect(configuration);
  const [{ id }] = (await call("list_mail", { done: false })).messages;
  expect((await call("reply", { id, text: "Yes." })).status).toBe("sent");
  const held = await call("send_mail", { to: ["grace@example.org"], subject: "Lunch", text: "Join us." });
  expect(await postern(listHeld)).toContain(held.id.slice(0, 8));
  await postern([...approve.map((word) => (word === "ID" ? held.id : word)), "--yes"]);
  expect((await call("list_mail", { sent: true })).messages).toMatchObject(Array(2).fill({ status: "sent" }));

  const { env } = configuration.mcpServers.postern;
  expect((await promisify(execFile)(process.execPath, ["agent.mjs"], { cwd, env })).stdout).toBe("sent\n");
  expect((await call("read_thread", { id })).messages).toMatchObject([
    { done: true },
    { untrusted: { text: "Yes." } },
    { untrusted: { text: "You asked: Are you free at noon?" } },
  ]);
});

test("the example answers what came before it started and after, but no robot, and nobody unasked", async () => {
  const read = (name) => readFileSync(`examples/agent-inbox/${name}`, "utf8");
  const { cwd, write, postern } = await startProject({ "agent.ts": read("agent.ts") }, read("postern.toml"));
  const sdk = "node_modules/@modelcontextprotocol";
  mkdirSync(join(cwd, sdk));
  symlinkSync(resolve(sdk, "client"), join(cwd, sdk, "client"), "junction");
  const [create, send] = commandsIn("examples/agent-inbox/README.md");
  write("agent.json", await postern(create));
  await postern(send);

  const agent = spawn(process.execPath, ["agent.js"], { cwd, env: {} });
  onTestFinished(() => void agent.kill());
  let printed = "";
  for (const stream of [agent.stdout, agent.stderr]) stream.on("data", (chunk) => (printed += chunk));
  await eventually(() => expect(printed).toMatch(/^sent \w+\n$/));
  for (const header of ["Auto-Submitted: auto-replied", "Reply-To: grace@example.org"])
    await postern([...send, "--header", header]);
  await eventually(() => expect(printed).toMatch(/^sent \w+\nheld \w+\n$/));
  expect(await postern(`mail raw ${printed.split(/\s/)[1]} --local`)).toContain("You wrote 3 words.");
});
