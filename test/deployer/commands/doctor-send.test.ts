// `doctor --send` on a Cloudflare whose tails start late, miss events and restart Durable Objects.
import { expect, test } from "vitest";
import { TOKEN } from "../../support/cloudflare-api/index.js";
import { ENVELOPE, eventually, message } from "../../support/worker.js";
import { createSite, serveInbox, toml, WORKER } from "../site.js";

const NO_LOGS = { without: ["Workers Observability Write"] };

async function deployed(lines: string) {
  const site = await createSite({
    "postern.toml": toml(
      `addresses = ["${ENVELOPE.to}"]\nsend_from = "app@example.com"\non_failure = "defer"\n${lines}`,
    ),
  });
  const { cloudflare, account } = site;
  site.zone.sendingDomains.push("example.com");
  cloudflare.servesWorkersDev = true;
  cloudflare.logs.onTail = (name) => cloudflare.runtimes.restart(name);
  const handled = serveInbox(site);
  await site.succeeds("deploy");
  return {
    ...site,
    handled,
    async findings(wait: number) {
      const { findings } = JSON.parse((await site.run(`doctor --json --send --wait ${wait}`)).stdout);
      return findings
        .flatMap(({ check, status, message }) => (check === "send" ? `${status}: ${message}` : []))
        .join("\n");
    },
    /** With no token for sending, doctor asks for a message. */
    async byHand(raw: Uint8Array, wait: number) {
      const doctor = site.start(`doctor --send --wait ${wait}`, {
        CLOUDFLARE_API_TOKEN: "",
        CLOUDFLARE_MANAGEMENT_TOKEN: TOKEN,
      });
      await eventually(() => expect(doctor.seen.stderr).toContain("send an ordinary message"));
      await cloudflare.receive(ENVELOPE, raw);
      return doctor.finished;
    },
    edit(name: string, change: object) {
      Object.assign(
        account.workers.get(WORKER).bindings.find((bound) => bound.name === name),
        change,
      );
    },
  };
}

test.each([
  ["is called until its tail hears", "store = true", 15],
  ["has no address, so its tail is given time", "", 30],
])("a Worker that %s is followed to the app", async (_, lines, wait) => {
  const site = await deployed(lines);
  site.cloudflare.logs.deafMs = 2500;
  site.account.addToken(TOKEN, NO_LOGS);
  site.account.needsContentType = true;
  const findings = await site.findings(wait);
  expect(findings).toContain("ok: The app answered the Worker");
  expect(findings).not.toMatch(/^(?:fail|warn)/m);
});

test("what a tail misses is found in the stored log, or else in the ledger", async () => {
  const site = await deployed("store = true");
  site.cloudflare.logs.deafMs = 3_600_000;
  expect(await site.findings(2)).toContain("ok: The app answered the Worker");

  site.account.addToken(TOKEN, NO_LOGS);
  const findings = await site.findings(2);
  expect(findings).toMatch(/^warn: The store has the test message/m);
  expect(findings).not.toContain("fail");
  site.cloudflare.hosts.set("app.example.com", () => new Response(null, { status: 502 }));
  expect((await site.byHand(message(), 2)).stdout).toMatch(/FAIL +send +It stopped at the app, and is deferred.*502/);
});

test("with offload on, the test message goes through the offload object", async () => {
  const site = await deployed("offload = true");
  expect(await site.findings(5)).toMatch(/ok: .*offload object[\s\S]*ok: The app answered the Worker/);

  site.edit("OFFLOAD", { name: "ELSEWHERE", type: "unknown" });
  expect(await site.findings(3)).toMatch(/^fail: It stopped at the Worker.*OFFLOAD/m);
  expect(site.handled).toEqual([]);
});

test("offload is said to be untried by small mail, and by a Worker that would not know a large test", async () => {
  const site = await deployed("offload = true");
  const untried = /warn +send +.*too small to try offload/;
  const small = await site.byHand(message(), 5);
  expect([small.stderr, small.stdout]).toEqual([
    expect.stringContaining("Attach a file"),
    expect.stringMatching(untried),
  ]);
  expect((await site.byHand(message({ text: "A line.\n".repeat(40_000) }), 5)).stdout).toMatch(
    /ok +send +.*offload object/,
  );

  site.edit("POSTERN_VERSION", { text: "0.2.0" });
  expect(await site.findings(5)).toContain("too small to try offload");
  expect(site.account.sent.at(-1).raw.length).toBeLessThan(1000);
});

test("a listener that hangs up is no crash in the log, and only a sender is said to try again", async () => {
  const site = await createSite();
  await site.succeeds("deploy");
  const { logs } = site.cloudflare;
  const live = site.start("logs");
  await eventually(() => expect([...logs.tails.values()].some(({ socket }) => socket)).toBe(true));
  logs.add(WORKER, { outcome: "responseStreamDisconnected" });
  logs.add(WORKER, { outcome: "responseStreamDisconnected", exception: "Network connection lost." });
  logs.add(WORKER, { outcome: "exceededMemory" });
  logs.add(WORKER, { outcome: "exceededCpu", rcptTo: ENVELOPE.to });
  await eventually(() => expect(live.seen.stdout).toContain("exceededCpu"));
  expect(live.seen.stdout).toMatch(/^.*\(exceededMemory\)\.\n.*\(exceededCpu\)\. The sender is told to try again\.\n$/);
  expect((await site.succeeds("logs --since 1h")).stdout).not.toContain("Disconnected");
});

test("Bot Fight Mode defers mail that would otherwise bounce, and doctor gives a way past it", async () => {
  const site = await createSite({ "postern.toml": toml(`addresses = ["${ENVELOPE.to}"]`) });
  serveInbox(site);
  await site.succeeds("deploy");
  site.zone.fightsBots = true;
  expect(await site.cloudflare.receive(ENVELOPE, message())).toMatchObject({ kind: "deferred" });
  expect((await site.run("doctor")).stdout).toMatch(/FAIL +app .*bot challenge.*\n.*Turn off Bot Fight Mode/);
  site.zone.fightsBots = false;
  expect(await site.cloudflare.receive(ENVELOPE, message())).toEqual({ kind: "accepted" });
});
