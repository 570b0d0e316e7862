import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { isDevelopment, loadProject, selectEnvironment } from "../../../deployer/project/project.js";
import { saveSecret } from "../../../deployer/project/secrets.js";
import { tempFolder } from "../../support/command.js";
import { parseConfigFile } from "../../support/config-file.js";
import { createSite, SECRET, toml } from "../site.js";

afterEach(() => vi.unstubAllEnvs());

function open(files, env = "production") {
  const { root } = tempFolder({ "postern.toml": toml("[env.development]"), ...files });
  return selectEnvironment(loadProject({ config: join(root, "postern.toml") }), { env });
}

const SAVED_AS = {
  "a byte order mark": (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "CR alone": (text) => text.replaceAll("\n", "\r"),
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "no last line end": (text) => text.trimEnd(),
};

test.each(Object.entries(SAVED_AS))("files saved with %s are read and added to like any other", (_, save) => {
  const environment = open({
    "postern.toml": save(toml('addresses = ["a@bücher.example"]')),
    ".env.production": save("FIRST=één\nLAST=2\n"),
  });
  expect(environment.config.addresses).toEqual(["a@xn--bcher-kva.example"]);
  saveSecret(environment, "ADDED", "3");
  saveSecret(environment, "LAST", "new#old");
  expect(["FIRST", "LAST", "ADDED"].map(environment.variable)).toEqual(["één", "new#old", "3"]);
});

test.each([
  'KEY="value"',
  "KEY='value'",
  "export KEY=value",
  "  KEY = value  ",
  "KEY=value # why",
  'export KEY="value" # why',
  "# KEY=old\nKEY=value",
])("%j sets a variable", (line) => {
  expect(open({ ".env": line }).variable("KEY")).toBe("value");
});

test("the process wins, then the environment's files, then .env, whose own secrets are for development", () => {
  const files = {
    ".env": "A=shared\nB=shared\nC=shared\nD=shared\nPOSTERN_ADMIN_TOKEN=laptop",
    ".env.production": "A=own\nB=own\nC=own\nD=",
    ".env.production.local": "A=local\nB=local",
  };
  vi.stubEnv("A", "process").stubEnv("POSTERN_ADMIN_TOKEN", undefined);
  const names = ["A", "B", "C", "D", "POSTERN_ADMIN_TOKEN"];
  expect(names.map(open(files).variable)).toEqual(["process", "local", "own", "shared", undefined]);
  expect(open(files, "development").variable("POSTERN_ADMIN_TOKEN")).toBe("laptop");
});

test("a project as people write it deploys just as the clean one did", async () => {
  const site = await createSite({
    "postern.toml": toml('addresses = ["help@in.example.com", "a@xn--bcher-kva.example"]'),
  });
  site.account.addZone("xn--bcher-kva.example");
  await site.succeeds("deploy --yes");
  const typed = toml('addresses = [" Help Desk <HELP@In.Example.com> ", "A@Bücher.example", "help@in.example.com"]');
  site.write("postern.toml", `\ufeff${typed.replace("acme", "Acme").replaceAll("\n", "\r\n")}`);
  site.write(".env.production", `\ufeff# Mail\r\nexport CLOUDFLARE_INGRESS_SECRET="${SECRET}" # mine\r\n`);
  expect((await site.succeeds("deploy --prune --env Production")).stdout).toBe(
    "Nothing to change for acme/production.\n",
  );
});

describe("a mistake is explained with the file, the key and the likely intent", () => {
  test.each([
    ['adresses = ["a@b.example"]', 'env.production.adresses is not a setting. Did you mean "addresses"?'],
    ['onFailure = "defer"', 'Did you mean "on_failure"?'],
    ['on_failure = "deffer"', 'env.production.on_failure has an unknown value. Did you mean "defer"?'],
    ['on_failure = "queue"', "Choose from bounce, defer, spool."],
    ['addresses = "a@b.example"', "env.production.addresses must be a list"],
    ['addresses = ["*@b.example"]', "env.production.addresses[0] must be one literal address"],
    ['timeout_seconds = "15s"', "env.production.timeout_seconds must be a number, with no quotes or unit"],
    ["max_bytes = 1", "It belongs under [env.<name>.policy]."],
    ['[env.production.target]\nmatch = "a@*"', "[[env.production.target]], in double brackets"],
    ["[staging]", "If it is an environment, write [env.staging]."],
    ['format = "postmark"', "env.production.secret_env must name a variable"],
    ["service = “web”", "line 4"],
  ])("%s", (line, expected) => {
    const parse = () => parseConfigFile(toml(line), "mail/postern.toml");
    expect(parse).toThrow(/^mail\/postern\.toml[:,] /);
    expect(parse).toThrow(expected);
  });

  test.each([`secret = "${SECRET}"`, `secret_env = "${SECRET}"`, `secret_env = ${SECRET}`, `store = "${SECRET}"`])(
    "and never with a value that may be a secret: %s",
    (line) => {
      const parse = () => parseConfigFile(toml(line), "postern.toml");
      expect(parse).toThrow("postern.toml");
      expect(parse).not.toThrow(SECRET);
    },
  );

  test("a misspelt environment", () => {
    expect(() => open({}, "prod")).toThrow(expect.objectContaining({ hint: 'Did you mean "production"?' }));
  });
});

test("a command that is suggested names the same file", async () => {
  const site = await createSite({ "my mail/other.toml": toml() });
  const config = ["--config", "my mail/other.toml"];
  const suggested = "postern deploy --env production --config 'my mail/other.toml'";
  await site.refuses(["route", "add", "a@mail.example.com", ...config], suggested);
  expect((await site.succeeds(["init", ...config])).stdout).toContain(suggested);
});

test("only a development environment counts as one", () => {
  const yes = ["dev", "development", "dev-ada", "development-2", "dev2"];
  const no = ["devices", "developer-portal", "developments", "production", "my-dev"];
  expect([...yes, ...no].filter((name) => isDevelopment({ name }))).toEqual(yes);
});
