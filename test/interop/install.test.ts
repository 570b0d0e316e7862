// The package as a newcomer gets it. These install from the npm registry.
import { spawn } from "node:child_process";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { tempFolder } from "../support/command.js";
import { SECRET, startWorker } from "../support/worker.js";
import { wrangler } from "../support/wrangler.js";
import { sh } from "./shell.js";

const PATIENCE = { timeout: 15 * 60_000 };
const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const LIBRARY = Object.keys(manifest.exports)
  .filter((path) => path !== "./worker" && path !== "./package.json")
  .map((path) => `postern-mail${path.slice(1)}`);

/** A repository of the files as they are now, committed or not. */
async function freshClone() {
  const { root } = tempFolder();
  const files = (await sh(".", "git ls-files -z --cached --others --exclude-standard")).split("\0");
  for (const file of files.filter((name) => existsSync(name))) cpSync(file, join(root, file));
  await sh(root, "git init -q && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm Test");
  return root;
}

const APP = `${LIBRARY.map((name, index) => `export * as entry${index} from "${name}";`).join("\n")}
import { createInbox } from "postern-mail";
createInbox({ secret: "s" }).mailbox("ticket+:id@example.com", (mail, captures) => {
  // @ts-expect-error: this fails only if the types are really there.
  return [mail.subject.length, captures.id, captures.other];
});`;

async function install(source: string, flags = "") {
  const { root } = tempFolder({ "package.json": '{ "type": "module" }', "app.ts": APP });
  await sh(root, `npm install --no-audit --no-fund ${flags} "${source}" @types/node@20`);
  return root;
}

async function expectTypes(app: string) {
  const tsc = `node "${resolve("node_modules/typescript/bin/tsc")}" --noEmit --strict --target es2022 --types node app.ts`;
  for (const module of ["nodenext", "preserve"]) await sh(app, `${tsc} --module ${module}`);
}

async function expectToWork(app: string) {
  expect(await sh(app, "npx --no postern demo --once")).toContain("bounced");
  await expectTypes(app);
}

async function expectToLoad(app: string, names: string[]) {
  await sh(app, `node --input-type=module -e "${names.map((name) => `import '${name}';`).join("")}"`);
  await sh(app, `node --input-type=commonjs -e "${names.map((name) => `require('${name}');`).join("")}"`);
}

test("npm start works in a fresh clone, and so does its tarball in an empty folder", PATIENCE, async () => {
  const clone = await freshClone();
  expect(await sh(clone, "npm start")).toContain("bounced");
  expect(await sh(clone, "git status --porcelain")).toBe("");

  const untouched = await freshClone();
  await sh(untouched, "npm pack");
  const tarball = join(untouched, `${manifest.name}-${manifest.version}.tgz`);
  await expectToWork(await install(tarball));

  const production = await install(tarball, "--omit=optional");
  expect(existsSync(join(production, "node_modules/miniflare"))).toBe(false);
  await expectToLoad(production, LIBRARY);
  await expect(sh(production, "npx --no postern demo --once")).rejects.toThrow(/npm install .*miniflare@/);

  // As docs/reference/wrangler.md has it.
  await sh(production, "cp node_modules/postern-mail/dist/wrangler.toml .");
  const { code, output } = await wrangler(["deploy", "--dry-run", "--env", "production"], { cwd: production }).finished;
  expect(code, output).toBe(0);
  expect(output).toContain("env.LEDGER");
});

/** An app that prints its address, and then what it reads in each message. */
const serverOn = (name: string) => `import { once } from "node:events";
import { createServer } from "node:http";
import { createInbox } from "${name}";
import { safeHtml } from "${name}/html";
import { inbound } from "${name}/node";

const inbox = createInbox({ secret: "${SECRET}" }).mailbox("ticket+:id@example.com", (mail, { id }) => {
  console.log(JSON.stringify({ id, from: mail.from.name, text: mail.text.trim(), html: safeHtml(mail) }));
});
const server = createServer(inbound(inbox));
await once(server.listen(0, "127.0.0.1"), "listening");
console.log("http://127.0.0.1:" + server.address().port);`;

async function expectToTakeMail(app: string, name: string) {
  writeFileSync(join(app, "server.js"), serverOn(name));
  const server = spawn(process.execPath, ["server.js"], { cwd: app, stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void server.kill());
  const lines = createInterface(server.stdout)[Symbol.asyncIterator]();
  const url = (await lines.next()).value;
  // This needs the HTML parser, which is bundled, and the charsets, which load late.
  const html = '<p onclick="x()">\xb0\xa1 &eacute;</p>';
  const raw = `From: Ada <ada@example.org>\r\nContent-Type: text/html; charset=euc-kr\r\n\r\n${html}`;
  const worker = await startWorker({ url });
  const outcome = await worker.send(Buffer.from(raw, "latin1"), { to: "ticket+7@example.com" });
  expect(outcome).toMatchObject({ kind: "accepted" });
  expect(JSON.parse((await lines.next()).value)).toEqual({
    id: "7",
    from: "Ada",
    text: "가 é",
    html: expect.stringContaining("<p>가 é</p>"),
  });
}

test("an app runs on postern-inbox, under its own name and as an alias", PATIENCE, async () => {
  const clone = await freshClone();
  await sh(clone, "npm run tarballs");
  const [whole, light] = ["postern-mail", "postern-inbox"].map((name) =>
    join(clone, `${name}-${manifest.version}.tgz`),
  );

  const { root: named } = tempFolder({ "package.json": '{ "type": "module" }' });
  await sh(named, `npm install --no-audit --no-fund "${light}"`);
  expect(parseInt(await sh(named, "du -sk node_modules"), 10) * 1024).toBeLessThan(5_000_000);
  // Only `listen` may need it.
  rmSync(join(named, "node_modules/ws"), { recursive: true });
  await expectToLoad(
    named,
    LIBRARY.map((name) => name.replace("postern-mail", "postern-inbox")),
  );
  await expectToTakeMail(named, "postern-inbox");

  const aliased = await install(`postern-mail@file:${light}`);
  await sh(aliased, `npm install --no-audit --no-fund --save-dev "postern-cli@file:${whole}"`);
  await expectToWork(aliased);
  await sh(aliased, "npm ci --omit=dev --no-audit --no-fund");
  expect(existsSync(join(aliased, "node_modules/miniflare"))).toBe(false);
  await expectToTakeMail(aliased, "postern-mail");
});

test("the package installs from a git URL", PATIENCE, async () => {
  await expectToWork(await install(`git+${pathToFileURL(await freshClone())}`));
});
