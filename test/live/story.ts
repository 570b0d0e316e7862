// The life of a deployment. `npm run test:live` takes these steps on an account, and
// test/deployer/commands/production.test.ts takes them on the stand-in, where it checks more between them.
//
// Each takes a site, which has:
// - a project: `run`, `succeeds` and `start` for the command, and `read`, `write` and `variables` for its files;
// - an app at `appUrl`: `startApp(secret)` and `breakApp()`;
// - mail from `from` to `address`: `send(subject)`, and `admin()` for a client that sees what became of it;
// - time: `eventually(check)`, `patienceSeconds`, and `settle()` for a change to reach all of Cloudflare;
// - `settings` and `targets` to add to postern.toml.
import assert from "node:assert/strict";

const postern = (site, line: string) => site.succeeds(`${line} --env production`);

/** For a command that changes which version is live. */
async function change(site, line: string) {
  const result = await postern(site, line);
  await site.settle();
  return result;
}

const edit = (site, file: string, old: string | RegExp, text: string) =>
  site.write(file, site.read(file).replace(old, text));

const restartApp = (site) => site.startApp(site.variables().CLOUDFLARE_INGRESS_SECRET);

const shows = (text: string, pattern: RegExp) => assert(pattern.test(text), `${pattern} is not in:\n${text}`);

/** Waits until the store has the message with this subject in this status, and gives its record. */
export const reaches = (site, subject: string, status: string) =>
  site.eventually(async () => {
    const { messages } = await (await site.admin()).list({ subject });
    const record = messages.find((each) => each.status === status);
    const [last] = messages;
    const found = last ? `is ${last.status}, and not ${status}. ${last.reason ?? ""}` : "has not reached the store.";
    assert(record, `The message "${subject}" ${found}`);
    return record;
  });

export async function init(site) {
  const result = await site.succeeds(`init --url ${site.appUrl}`);
  const lines = `on_failure = "spool"\naddresses = ["${site.address}"]\nsend_from = "${site.from}"\n${site.settings}`;
  edit(site, "postern.toml", /^on_failure.*/m, lines);
  site.write("postern.toml", site.read("postern.toml") + site.targets);
  await restartApp(site);
  return result;
}

export async function deploy(site) {
  const result = await change(site, "deploy --yes");
  await site.eventually(async () => (await site.admin()).counts());
  return result;
}

/** Cloudflare must report everything as it was given, or each deploy would upload again. */
export async function deployAgain(site) {
  const { output } = await postern(site, "deploy");
  shows(output, /^Nothing to change/m);
  assert(!output.includes("Warning"), output);
}

export async function doctor(site) {
  const result = await postern(site, `doctor --send --wait ${site.patienceSeconds}`);
  shows(result.stdout, /accepted a message.*Routing saw it.*Worker handled it.*app answered/s);
  return result;
}

export async function followLog(site) {
  const logs = site.start("logs --env production --json --outcome delivered");
  try {
    await site.eventually(() => shows(logs.seen.stderr, /Following/));
    // A tail misses its first seconds.
    await site.settle();
    await site.settle();
    await site.send("before");
    await site.eventually(() => assert(logs.seen.stdout.includes("\n"), "The command showed no line."));
  } finally {
    logs.child.kill("SIGINT");
  }
  const { code, stdout, output } = await logs.finished;
  assert(code === 0, output);
  const { outcome, status, recipient } = JSON.parse(stdout.split("\n")[0]);
  assert.deepEqual({ outcome, status, recipient }, { outcome: "delivered", status: 200, recipient: site.address });
}

/** The app stays down until `rollBack`. */
export async function outage(site) {
  await site.breakApp();
  await site.send("during");
  await reaches(site, "during", "pending");
}

export async function trace(site) {
  const { messageId } = await reaches(site, "during", "pending");
  await site.eventually(async () => {
    const { output } = await postern(site, `mail trace --message-id ${messageId}`);
    shows(output, /routing.*"during"\n.*Cloudflare calls that "dropped"/);
    shows(output, /ledger.*\n.*HTTP 502: Bad gateway[\s\S]*is pending/);
  });
}

/** The app comes back, but a deploy gives the Worker a wrong URL. */
export async function rollBack(site) {
  const wrong = `${site.appUrl}x`;
  await restartApp(site);
  edit(site, "postern.toml", site.appUrl, wrong);
  const bad = await change(site, "deploy");
  assert(bad.stdout.includes(`url: ${site.appUrl} → ${wrong}`), bad.output);
  shows(bad.stderr, /Warning: .*inboundx answered 404/);
  await site.send("misdirected");
  await reaches(site, "misdirected", "pending");

  shows((await change(site, "rollback")).output, /\(live\)[\s\S]*to version \d+\n +url: .*inboundx → /);
  edit(site, "postern.toml", wrong, site.appUrl);
  await postern(site, "mail replay --status pending");
  for (const subject of ["during", "misdirected"]) await reaches(site, subject, "delivered");
}

export const readStoredLog = (site) =>
  site.eventually(async () => {
    const result = await postern(site, `logs --since 1h --to ${site.address.toUpperCase()}`);
    shows(result.output, /pending .*HTTP 502/);
    return result;
  });

/** Each rotation follows a rollback, so the newest upload has first the wrong URL, and then another admin token. */
export async function rotate(site) {
  const old = site.variables();
  await postern(site, "secret rotate --admin-token --yes");
  await change(site, "rollback --yes");
  edit(site, ".env.production", site.variables().POSTERN_ADMIN_TOKEN, old.POSTERN_ADMIN_TOKEN);
  shows((await site.run("secret rotate --env production")).output, /NEW,OLD/);
  await restartApp(site);
  await change(site, "secret rotate");
  // The Worker has kept the live token, and has not inherited the one that was rolled back.
  await site.eventually(async () => (await site.admin()).counts());

  await change(site, "secret rotate --admin-token --yes");
  const now = site.variables();
  assert(!now.CLOUDFLARE_INGRESS_SECRET.includes(old.CLOUDFLARE_INGRESS_SECRET), "The old secret is still listed.");
  assert(now.POSTERN_ADMIN_TOKEN !== old.POSTERN_ADMIN_TOKEN, "The admin token is the same.");
  await restartApp(site);
  await site.send("rotated");
  await reaches(site, "rotated", "delivered");
}
