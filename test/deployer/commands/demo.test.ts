import { spawnSync } from "node:child_process";
import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { listen, startOnPorts } from "../../../deployer/lib/ports.js";
import { IN_A_TERMINAL, launch, run, tempFolder } from "../../support/command.js";
import { eventually } from "../../support/worker.js";

function occupy(port) {
  const server = createServer();
  onTestFinished(() => void server.close());
  return listen(server, port);
}

test.each([
  ["demo", {}],
  ["demo --once", IN_A_TERMINAL],
])("%s plays every scene, within 80 columns, and leaves nothing behind", async (line, env) => {
  const { root } = tempFolder({ "postern.toml": "not = [read" });
  const { code, stdout, stderr } = await run(line, { cwd: root, env });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout.match(/(?<=^✓ )\S+/gm)).toEqual(["New", "Reply", "Bcc", "Out", "Bounce"]);
  expect(stdout).toContain('555 bounced    "There is no helpdesk called initech."');
  expect(stdout).not.toMatch(/.{81}/);
  expect(readdirSync(root)).toEqual(["postern.toml"]);
});

test("it fails when an outcome is not the intended one", async () => {
  const { root, read, write } = tempFolder();
  for (const name of ["package.json", "dist"]) cpSync(name, join(root, name), { recursive: true });
  symlinkSync(resolve("node_modules"), join(root, "node_modules"), "junction");
  write("dist/helpdesk.js", read("dist/helpdesk.js").replaceAll("newText(mail, earlier)", "mail.text"));

  const { status, stdout, stderr } = spawnSync(process.execPath, ["dist/postern.js", "demo"], {
    cwd: root,
    encoding: "utf8",
  });
  expect(status).toBe(1);
  expect(stdout).toMatch(/✗ Reply[\s\S]+Expected a comment on #1 with the new text alone/);
  expect(stderr).toContain("1 message of 5 did not go as intended.");
});

test("in a terminal it stays up, and what it suggests works", async () => {
  const { root: cwd } = tempFolder();
  const demo = launch("demo --smtp-port 0 --port 0", { cwd, env: IN_A_TERMINAL });
  const shown = (pattern) => eventually(() => pattern.exec(demo.seen.stdout)[1]);

  const suggestion = (await shown(/npx postern (.*)\n/)).replaceAll('"', "");
  expect((await run(suggestion, { cwd })).code).toBe(0);
  const address = await shown(/Answer it at (\S+)\n/);
  await run(suggestion.replace(/acme@\S+/, address).replace("Hello", "Thanks"), { cwd });
  expect(await shown(/Added to #3: (.*)\n/)).toBe('"Thanks"');
  expect(await (await fetch(`${await shown(/Tickets +(\S+)/)}/tickets/3`)).text()).toContain(">Thanks</p>");
  const consoleUrl = await shown(/Console +(\S+)/);
  expect(await (await fetch(consoleUrl)).text()).toContain("The printer is stuck");

  demo.child.kill("SIGINT");
  await demo.finished;
  await expect(fetch(consoleUrl)).rejects.toThrow();
  expect(readdirSync(cwd)).toEqual([]);
});

test.each(["--smtp-port", "--port"])("a taken port that %s names is an error", async (flag) => {
  const port = await occupy(0);
  const { code, stderr } = await run(`demo ${flag} ${port}`, { cwd: tempFolder().root });
  expect(code).toBe(1);
  expect(stderr).toContain(`Port ${port} is already in use.\nChoose another with ${flag}`);
});

test("usual ports that are taken give way to free ones", async () => {
  const usual = { smtp: await occupy(0), web: await occupy(0) };
  const start = async ({ smtp, web }) => [await occupy(smtp), await occupy(web)];
  expect(new Set([...Object.values(usual), ...(await startOnPorts({}, usual, start))]).size).toBe(4);
  await expect(startOnPorts({ web: usual.web }, usual, start)).rejects.toThrow(`Port ${usual.web} is already in use.`);
});
