import { execFileSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { PERMISSION } from "../../../deployer/cloudflare/permissions.js";
import { FRAMEWORKS, recipeFor } from "../../../deployer/commands/init/frameworks.js";
import { tempFolder } from "../../support/command.js";
import { parseConfigFile } from "../../support/config-file.js";
import { typeCheck } from "../../support/type-check.js";
import { createSite, SECRET, toml } from "../site.js";

const SECRETS = ["CLOUDFLARE_INGRESS_SECRET", "CLOUDFLARE_REPLY_SECRET"];
const project = (files = {}) => createSite({ "postern.toml": undefined, ".env.production": undefined, ...files });
const git = ({ root }, ...args) => execFileSync("git", args, { cwd: root, encoding: "utf8", stdio: "pipe" });
const contents = (site) => Object.fromEntries(readdirSync(site.root).map((name) => [name, site.read(name)]));

test("it writes a configuration, and private secrets for each environment that git ignores", async () => {
  const site = await project({ "package.json": '{"name":"@acme/web","dependencies":{"hono":"4"}}' });
  git(site, "init");
  const { stdout } = await site.succeeds("init");
  expect(stdout).toContain('import { inbound } from "postern-mail/hono"');
  for (const permission of Object.values(PERMISSION)) expect(stdout).toContain(permission);
  expect(stdout).toContain("npx postern deploy --env production");
  expect(site.cloudflare.calls).toEqual([]);

  const files = [".env.development", ".env.production"];
  const secrets = new Set(files.flatMap((file) => SECRETS.map((name) => site.variables(file)[name])));
  expect([...secrets]).toEqual(Array(4).fill(expect.stringMatching(/^[0-9a-f]{64}$/)));
  for (const file of files) expect(statSync(join(site.root, file)).mode & 0o777).toBe(0o600);
  expect(git(site, "ls-files", "--others", "--exclude-standard")).toBe(".gitignore\npackage.json\npostern.toml\n");

  const uncommented = site.read("postern.toml").replace(/^# (\w+ = )/gm, "$1");
  expect(parseConfigFile(uncommented, "postern.toml")).toMatchObject({
    name: "acme-web",
    env: { production: { on_failure: "defer", addresses: ["support@in.example.com"] } },
  });
  expect(uncommented).toMatch(/^max_per_sender_per_hour = /m);
  expect(parseConfigFile(site.read("postern.toml"), "").env.production.policy).toEqual({ max_hops: 100 });
});

test.each([
  [undefined, ["offload"]],
  [toml(), ["on_failure", "offload"]],
  [toml('on_failure = "spool"\noffload = true'), []],
])("it advises only the settings that %j lacks", async (file, advised) => {
  const { stdout } = await (await project({ "postern.toml": file })).succeeds("init --url https://app.example.com/in");
  expect(["on_failure", "offload"].filter((key) => stdout.includes(key))).toEqual(advised);
});

describe("--url", () => {
  const urls = (site) => Object.values(parseConfigFile(site.read("postern.toml"), "").env).map(({ url }) => url);

  test.each([
    ["express", 3000, 'app.post("/api/mail",'],
    ["hono", 3000, 'app.post("/api/mail",'],
    ["fastify", 3000, 'prefix: "/api/mail"'],
    ["next", 3000, "app/api/mail/route.ts"],
    ["@sveltejs/kit", 5173, "src/routes/api/mail/+server.ts"],
    ["astro", 4321, "src/pages/api/mail.ts"],
    ["@react-router/dev", 5173, "at /api/mail"],
  ])("gives its path to development and to the code for %s", async (dependency, port, said) => {
    const site = await project({ "package.json": JSON.stringify({ dependencies: { [dependency]: "1" } }) });
    const { stdout } = await site.succeeds("init --url https://app.example.com/api/mail");
    expect(urls(site)).toEqual([`http://localhost:${port}/api/mail`, "https://app.example.com/api/mail"]);
    expect(stdout).toContain(said);
    expect(stdout).not.toMatch(/\/inbound|Set url/);
    expect((await site.succeeds("init")).stdout).toContain(said);
  });

  test("on this machine is development's, and leaves production's to be set", async () => {
    const site = await project();
    const { stdout, stderr } = await site.succeeds("init --url http://localhost:4000/mail");
    expect(urls(site)).toEqual(["http://localhost:4000/mail", undefined]);
    expect(stderr).toContain("used for development");
    expect(stdout).toMatch(/Under \[env.production\].*\s+url = /);
  });

  test("is refused if deploy would refuse it", async () => {
    const site = await project();
    const { code, stderr } = await site.run("init --url http://app.example.com/inbound");
    expect([code, stderr, contents(site)]).toEqual([2, expect.stringContaining("must be https"), {}]);
  });
});

test("a dry run and a second run change nothing", async () => {
  const site = await project();
  expect(JSON.parse((await site.succeeds("init --dry-run --json")).stdout).created).toHaveLength(5);
  expect(contents(site)).toEqual({});
  await site.succeeds("init");
  const before = contents(site);
  expect((await site.succeeds("init --url https://other.example.com")).stdout).toContain("--url was not used");
  expect(contents(site)).toEqual(before);
});

test("it only adds to the files that are there", async () => {
  const files = {
    "postern.toml": toml("[env.staging]"),
    ".env.production": `CLOUDFLARE_INGRESS_SECRET=${SECRET}\nCLOUDFLARE_REPLY_SECRET=in-use`,
    ".env.staging": "# Staging\r\nDATABASE_URL=postgres://db",
    ".gitignore": "node_modules",
  };
  const site = await project(files);
  await site.succeeds("init");
  expect(contents(site)).toEqual({
    ...files,
    ".env.staging": expect.stringMatching(
      /^# Staging\r\nDATABASE_URL=postgres:\/\/db\r\n(CLOUDFLARE_\w+=\w{64}\r\n){2}$/,
    ),
    ".gitignore": "node_modules\n.env.staging\n",
  });
});

test("no secret goes into a file that git tracks", async () => {
  const site = await project({ ".env.production": "PUBLIC=1\n", ".env.development": "", ".env.development.local": "" });
  git(site, "init");
  git(site, "add", "--force", ".");
  await site.refuses("init", "git rm --cached .env.development.local");
  expect(git(site, "ls-files", "--others", "--modified")).toBe("");

  git(site, "rm", "--cached", ".env.development.local");
  await site.succeeds("init");
  expect(git(site, "ls-files", "--others", "--modified", "--exclude-standard")).toBe(".gitignore\npostern.toml\n");
  expect(site.variables(".env.production.local")).toHaveProperty("CLOUDFLARE_INGRESS_SECRET");
});

test.each([
  [{ "package.json": '{"dependencies":{"express":"5","next":"16"}}' }, "Next.js"],
  [{ "package.json": '{"devDependencies":{"@sveltejs/kit":"2"}}' }, "SvelteKit"],
  [{ "package.json": '\ufeff{"dependencies":{"fastify":"5"}}' }, "Fastify"],
  [{ "package.json": '{"dependencies":{"express":"5"}}', "bin/rails": "" }, "Rails"],
  [{}, "Node"],
])("a project with %j is taken for %s", (files, name) => {
  expect(recipeFor(tempFolder(files).root).name).toBe(name);
});

test("every snippet compiles against the built package", () => {
  const apps = {
    Hono: 'import("hono").Hono',
    Fastify: 'import("fastify").FastifyInstance',
    Express: 'import("express").Express',
  };
  const files = FRAMEWORKS.map(({ name, snippet }, index) => [
    `${index}.ts`,
    `declare const app: ${apps[name] ?? "never"};\n${snippet("/inbound").replace(/import .*"\$env.*/, "const { env } = process;")}`,
  ]);
  expect(typeCheck(Object.fromEntries(files))).toBe("");
});
