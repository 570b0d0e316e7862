// A user's project folder and Cloudflare account, and the built command run between them.
import { parse } from "dotenv";
import { expect, onTestFinished } from "vitest";
import { createInbox } from "../../app-adapters/index.js";
import { startCloudflare, TOKEN } from "../support/cloudflare-api/index.js";
import { launch, run as runCommand, tempFolder } from "../support/command.js";

export const SECRET = "the-production-secret-0123456789";
export const WORKER = "postern-acme-production";
export const APP_URL = "https://app.example.com/inbound";
export const TO_WORKER = { type: "worker", value: [WORKER] };

export const toml = (lines = "", url = APP_URL) => `name = "acme"\n[env.production]\nurl = "${url}"\n${lines}\n`;

/** The zone example.com has routing on for mail.example.com, and another provider's MX on its apex. */
export async function createSite(files = {}) {
  const folder = tempFolder({
    "postern.toml": toml(),
    ".env.production": `CLOUDFLARE_INGRESS_SECRET=${SECRET}\n`,
    ...files,
  });
  const cloudflare = await startCloudflare();
  onTestFinished(cloudflare.close);
  const { account } = cloudflare;
  const zone = account
    .addZone("example.com")
    .addRecord("MX", "example.com", "mx.provider.example")
    .route("mail.example.com");

  const options = (env) => ({ cwd: folder.root, env: { ...cloudflare.env, ...env } });

  async function checked(ending) {
    const earlier = cloudflare.writes().length;
    const { code, stdout, stderr, output } = await ending;
    // Whatever else a test is about, no secret may be shown and nothing may crash.
    const uploaded = [...account.workers.values()].flatMap(({ bindings }) =>
      bindings.filter(({ type }) => type === "secret_text"),
    );
    for (const secret of [TOKEN, SECRET, ...uploaded.map(({ text }) => text)]) expect(output).not.toContain(secret);
    expect(output).not.toMatch(/[0-9a-f]{64}|^\s+at .*:\d+/m);
    return { code, stdout, stderr, output, writes: cloudflare.writes().slice(earlier) };
  }

  function start(line, env = {}) {
    const { child, seen, finished } = launch(line, options(env));
    return { child, seen, finished: checked(finished) };
  }

  const run = (line, env) => checked(runCommand(line, options(env)));
  return {
    ...folder,
    cloudflare,
    account,
    zone,
    start,
    run,
    variables: (name = ".env.production") => parse(folder.read(name)),
    /** A deployed Worker's bindings: the text of each that has one. */
    bindings: (name = WORKER) =>
      Object.fromEntries(account.workers.get(name).bindings.map((bound) => [bound.name, bound.text ?? bound])),
    async succeeds(line, env) {
      const result = await run(line, env);
      expect(result.code, result.output).toBe(0);
      return result;
    },
    /** Exits 1 having written nothing, and says all of `expected`. */
    async refuses(line, expected, env) {
      const result = await run(line, env);
      expect({ code: result.code, writes: result.writes }, result.output).toEqual({ code: 1, writes: [] });
      for (const text of [expected].flat()) expect(result.stderr).toMatch(text);
      return result;
    },
  };
}

/** Puts a real inbox at a public host, as after a restart of the app, and gives the mail that it handles. */
export function serveInbox(site, secret = SECRET, host = "app.example.com") {
  const handled = [];
  const inbox = createInbox({ secret }).mailbox("*", (mail) => void handled.push(mail));
  site.cloudflare.hosts.set(host, inbox.fetch);
  return handled;
}

/** Has the deployed Worker's admin API report these counts. */
export function serveCounts(site, statuses = {}, rest = {}) {
  site.cloudflare.hosts.set(`${WORKER}.acme.workers.dev`, (request) =>
    request.headers.get("Authorization") === `Bearer ${site.bindings().ADMIN_TOKEN}`
      ? Response.json({
          statuses: { receiving: 0, pending: 0, parked: 0, ...statuses },
          oldestPendingAt: null,
          hours: [],
          down: [],
          ...rest,
        })
      : new Response(null, { status: 401 }),
  );
}
