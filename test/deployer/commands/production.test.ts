// The life of a deployment, with the stand-in running the Worker that was uploaded. The steps of the story are
// those that `npm run test:live` takes on an account. What stands between them can be tried only here.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createClient } from "../../../app-adapters/client/index.js";
import { createInbox } from "../../../app-adapters/index.js";
import { createSender } from "../../../app-adapters/send/index.js";
import * as story from "../../live/story.js";
import { TOKEN } from "../../support/cloudflare-api/index.js";
import { run, tempFolder } from "../../support/command.js";
import { ENVELOPE, eventually, message } from "../../support/worker.js";
import { APP_URL, createSite, serveInbox, toml, WORKER } from "../site.js";

const ROUTED = `addresses = ["${ENVELOPE.to}"]\nsend_from = "app@example.com"`;

test("from init to destroy, through an outage, a bad deploy, rotations, CI and a bounce", async () => {
  const site = await createSite({
    "postern.toml": undefined,
    ".env.production": undefined,
    "package.json": '{"name":"acme"}',
  });
  const { cloudflare } = site;
  cloudflare.servesWorkersDev = true;
  site.zone.sendingDomains.push("example.com");
  const postern = (line) => site.succeeds(`${line} --env production`);
  const receive = (subject, to = ENVELOPE.to) =>
    cloudflare.receive({ ...ENVELOPE, to }, message({ subject, messageId: `${subject}@example.org` }));
  const handled = [];
  Object.assign(site, {
    ...{ appUrl: APP_URL, address: ENVELOPE.to, from: "app@example.com", settings: "", targets: "" },
    ...{ eventually, patienceSeconds: 60, settle() {} },
    send: async (subject) => expect(await receive(subject)).toEqual({ kind: "accepted" }),
    admin: async () =>
      createClient({ url: await cloudflare.runtimes.urlOf(WORKER), token: site.variables().POSTERN_ADMIN_TOKEN }),
    startApp(secret) {
      const inbox = createInbox({ secret }).mailbox(ENVELOPE.to, ({ subject }) => void handled.push(subject));
      const app = (request) => (request.url === APP_URL ? inbox.fetch(request) : new Response(null, { status: 404 }));
      cloudflare.hosts.set("app.example.com", app);
    },
    breakApp: () => cloudflare.hosts.set("app.example.com", () => new Response("Bad gateway", { status: 502 })),
  });

  expect((await story.init(site)).output).toContain("api-tokens?permissionGroupKeys=%5B%7B%22key");
  expect((await story.deploy(site)).output).not.toContain("Warning");
  await story.deployAgain(site);
  expect((await story.doctor(site)).stdout).toMatch(/Authentication-Results.*dmarc=pass[\s\S]*0 failures, 0 warnings/);
  expect(handled).toEqual([]);
  await story.followLog(site);
  expect(cloudflare.logs.tails.size).toBe(0);

  await story.outage(site);
  await story.trace(site);
  await receive("tagged", ENVELOPE.to.replace("@", "+Tag@"));
  expect((await postern(`mail trace --to ${ENVELOPE.to.replace("@", "+tag@")}`)).stdout).toMatch(/ledger.*"tagged"/);
  expect(await receive("astray", "nobody@in.example.com")).toMatchObject({ kind: "bounced" });
  expect((await postern("mail trace --to nobody@in.example.com")).stdout).toMatch(
    /not give it to a Worker.*does not exist/,
  );
  await site.refuses("destroy --yes --env production", "pending");

  await story.rollBack(site);
  await story.reaches(site, "tagged", "delivered");
  expect((await story.readStoredLog(site)).stdout).toMatch(/dropped[\s\S]*delivered[\s\S]*pending/);
  await story.rotate(site);
  expect(handled.sort()).toEqual(["before", "during", "misdirected", "rotated", "tagged"]);

  // CI has the file and the variables that the documented workflow gives it, which leave out the pull token.
  const PULLED = '\n[[env.production.target]]\nmatch = "agent@*"\npull = true\n';
  site.write("postern.toml", site.read("postern.toml") + PULLED);
  await postern("deploy");
  const workflow = /```yaml\n(.*?)```/s.exec(readFileSync("docs/guides/production.md", "utf8"))[1];
  const secrets = { ...site.variables(), ...cloudflare.env, CLOUDFLARE_MANAGEMENT_TOKEN: TOKEN };
  const { NODE_OPTIONS, CLOUDFLARE_API_BASE_URL } = cloudflare.env;
  const env = { NODE_OPTIONS, CLOUDFLARE_API_BASE_URL, CI: "true" };
  for (const [, name, text] of workflow.matchAll(/^ +([A-Z_]+): (\S+)/gm))
    env[name] = text.startsWith("$") ? secrets[name] : text;
  const checkout = tempFolder({ "postern.toml": `${site.read("postern.toml")}timeout_seconds = 20\n` });
  const steps = [...workflow.matchAll(/npx --no-install postern (\w+)/g)].map(([, command]) => command);
  expect([steps, "POSTERN_PULL_TOKEN" in env]).toEqual([["deploy", "doctor"], false]);
  for (const step of steps) expect(await run(step, { cwd: checkout.root, env })).toMatchObject({ code: 0 });
  expect(site.bindings()).toMatchObject({
    POSTERN_CONFIG: expect.stringContaining('"timeout_seconds":20'),
    SECRET_POSTERN_PULL_TOKEN: site.variables().POSTERN_PULL_TOKEN,
  });

  const SENDS = `$&\nsending = true\nevents_url = "${APP_URL}"`;
  site.write("postern.toml", site.read("postern.toml").replace(/^on_failure.*/m, SENDS));
  const [, sendUrl] = /POSTERN_SEND_URL=(\S+)/.exec((await postern("deploy")).stderr);
  const heard = [];
  const hearing = createInbox({ secret: site.variables().CLOUDFLARE_INGRESS_SECRET }).onDeliveryEvent((event) => {
    // The first event meets an app that is failing, and comes again.
    if (heard.push(event) === 1) throw new Error("Not now.");
  });
  cloudflare.hosts.set("app.example.com", hearing.fetch);
  const baseUrl = sendUrl.replace("https://", `${cloudflare.origin}/hosts/`);
  const sender = createSender({ baseUrl, apiToken: site.variables().POSTERN_SEND_TOKEN });
  const letter = { from: "app@example.com", to: "ada@gone.invalid", subject: "Welcome", text: "Hello." };
  await expect(sender.send({ ...letter, from: ENVELOPE.to })).rejects.toThrow("in.example.com cannot send");
  const { id, messageId } = await sender.send(letter);
  const bounce = { id, messageId, recipient: letter.to, status: "bounced" };
  await eventually(() => expect(heard).toMatchObject([bounce, bounce]));
  const traced = await postern(`mail trace --to ${letter.to}`);
  expect(traced.stdout).toMatch(/is failed.*is sent.*→ ada@gone.invalid +"Welcome"\n.*bounced.*no available upstream/s);
  expect(traced.stderr).toBe("");
  expect((await postern(`mail trace --message-id ${messageId}`)).stdout).toContain("no available upstream");
  expect((await postern("logs --since 1h --outcome bounced")).stdout).toContain(`delivery event for ${letter.to}`);
  expect((await postern("mail wait --sent --since 1h --from app@ --subject Welcome")).stdout).toContain("Hello.");

  await postern("destroy --yes");
  expect([site.account.queues, site.account.subscriptions]).toEqual([[], []]);
  expect(await receive("after")).toMatchObject({ kind: "bounced" });
});

test("doctor --send with no route says to add one", async () => {
  const site = await createSite();
  await site.succeeds("deploy");
  expect((await site.run("doctor --send")).stdout).toMatch(
    /no address to send to.*\n.*addresses under \[env.production\]/,
  );
});

test("doctor --send names the step at which a message stopped, and trace needs no store", async () => {
  const site = await createSite({ "postern.toml": toml(`on_failure = "defer"\n${ROUTED}`) });
  const handled = serveInbox(site);
  await site.succeeds("deploy");
  async function lastFindings(flags = "--wait 10") {
    const { stdout } = await site.run(`doctor --json --send ${flags}`);
    const sent = JSON.parse(stdout).findings.filter(({ check }) => check === "send");
    expect(site.cloudflare.logs.tails.size).toBe(0);
    return sent.map(({ status, message }) => `${status}: ${message}`).join("\n");
  }

  expect(await lastFindings()).toMatch(/^fail: It stopped at sending.*Sending is off/);
  site.zone.sendingDomains.push("example.com");
  const stranger = await site.run("doctor --send ada@elsewhere.example");
  expect([stranger.stdout, stranger.writes]).toEqual([expect.stringContaining("No zone for elsewhere.example"), []]);
  site.cloudflare.intercept = ({ path }, answer) => {
    const other = { event: "mail", trigger: "smtp", outcome: "delivered", recipient: "a@unrouted.example.com" };
    if (path.endsWith("/send_raw")) site.cloudflare.logs.add(WORKER, { line: JSON.stringify(other) });
    return answer();
  };
  expect(await lastFindings("a@unrouted.example.com --wait 1")).toMatch(
    /\nfail: It stopped before routing.*other mail/,
  );
  expect(await lastFindings("nobody@in.example.com --wait 1")).toMatch(/fail: It stopped at routing.*does not exist/);
  site.account.omitsTraceHeaders = true;
  serveInbox(site, "another-secret");
  expect(await lastFindings()).toMatch(
    /fail: It stopped at the app, which refused the signature.*\nwarn: .*arrived: none/,
  );
  expect(handled).toEqual([]);

  const received = serveInbox(site);
  const doctor = site.start("doctor --send --wait 10", {
    CLOUDFLARE_API_TOKEN: "",
    CLOUDFLARE_MANAGEMENT_TOKEN: TOKEN,
  });
  await eventually(() => expect(doctor.seen.stderr).toContain(`send an ordinary message to ${ENVELOPE.to}`));
  await site.cloudflare.receive(ENVELOPE, message());
  expect((await doctor.finished).stdout).toContain("The app answered 200, and has the message.");
  expect(received).toHaveLength(1);

  expect((await site.succeeds(`mail trace --to ${ENVELOPE.to}`)).output).toMatch(
    /"Hello"\n.*Worker took it[\s\S]*no store/,
  );
  site.account.addToken(TOKEN, { without: ["Analytics Read"] });
  await site.refuses(`mail trace --to ${ENVELOPE.to}`, "Zone > Analytics > Read");
  expect((await site.run("mail trace")).code).toBe(2);
});

test("the live log shows a crash, and backs off from a tail that keeps closing", async () => {
  const site = await createSite();
  await site.succeeds("deploy");
  const { logs } = site.cloudflare;
  const command = site.start("logs");
  const connected = (times) => eventually(() => expect(command.seen.stderr.match(/Following/g)).toHaveLength(times));
  await connected(1);
  const deferred = { event: "mail", trigger: "smtp", outcome: "deferred", recipient: "a@b.example", size: 1 };
  logs.add(WORKER, { outcome: "exception", line: JSON.stringify(deferred), exception: "Try later" });
  logs.add(WORKER, { outcome: "exception", exception: "No such binding" });
  await eventually(() => expect(command.seen.stdout).toMatch(/^.* deferred .*\n.* error .*No such binding\n$/));
  for (const times of [2, 3]) {
    logs.disconnect();
    await connected(times);
  }
  expect(command.seen.stderr).toMatch(/again in 0.25 s[\s\S]*again in 0.5 s/);
  await eventually(() => {
    logs.add(WORKER, { outcome: "exception", exception: "Heard again" });
    expect(command.seen.stdout).toContain("Heard again");
  });
  command.child.kill("SIGTERM");
  expect([(await command.finished).code, logs.tails.size]).toEqual([0, 0]);
});

test("a trace asks the ledger for the very +tag, which a busy address would bury", async () => {
  const site = await createSite({ "postern.toml": toml("store = true") });
  await site.succeeds("deploy");
  const asked = [];
  site.cloudflare.hosts.set(`${WORKER}.acme.workers.dev`, ({ url }) => {
    const query = new URL(url).searchParams;
    if (query.has("sent"))
      return Response.json({ error: "A Worker before 0.3.0 has no such filter." }, { status: 400 });
    asked.push([query.get("to"), query.get("search")]);
    return Response.json({ messages: [], cursor: null });
  });
  for (const to of ["reply+42@in.example.com", "reply@in.example.com"]) await site.succeeds(`mail trace --to ${to}`);
  expect(asked).toEqual([
    ["reply+42@in.example.com", null],
    ["reply", "@in.example.com"],
  ]);
});

test("stored logs are paged and filtered, and show a Worker that was stopped before it could log", async () => {
  const site = await createSite();
  await site.succeeds("deploy");
  const { logs } = site.cloudflare;
  const entry = { event: "mail", trigger: "smtp", outcome: "delivered", status: 200, size: 1, durationMs: 1 };
  const add = (name, recipient, timestamp?) =>
    logs.add(name, { line: JSON.stringify({ ...entry, recipient }), timestamp });
  add(WORKER, "old@example.com", Date.now() - 7_200_000);
  add("another-worker", "theirs@example.com");
  for (let index = 0; index < 600; index++) add(WORKER, `n${index}\u001b[2J@example.com`);
  logs.add(WORKER, { outcome: "exceededCpu" });
  logs.add(WORKER, { line: "Something else" });

  const { stdout } = await site.succeeds("logs --since 1h");
  expect(stdout.trim().split("\n")).toHaveLength(601);
  expect(stdout).not.toContain("\u001b");
  expect((await site.succeeds("logs --since 1h --outcome error")).stdout).toMatch(/^\S+ +error .*exceededCpu.*\n$/);
  expect(JSON.parse((await site.succeeds("logs --since 3h --to old@ --json")).stdout)).toMatchObject(entry);
  site.account.addToken(TOKEN, { without: ["Workers Observability Write"] });
  await site.refuses("logs --since 1h", "Workers Observability");
});
