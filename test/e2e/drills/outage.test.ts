import { createHash, randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createInbox, reject } from "../../../app-adapters/index.js";
import { AdminClient } from "../../../core/client/client.js";
import { MiB } from "../../../core/lib/bytes.js";
import { answer, hang, type Responder, reset, startApp, through, toRequest } from "../../support/app.js";
import { startDev, tempFolder } from "../../support/command.js";
import { smtp } from "../../support/smtp.js";
import { ENVELOPE, eventually, SECRET } from "../../support/worker.js";
import { report, sized } from "./size.js";

const [MESSAGES, KILLS, SENDERS] = sized([48, 1, 6], [Number(process.env.DRILL_MESSAGES ?? 1000), 7, 24]);
const PATIENCE = sized(4, 30) * 60_000;
const TIMEOUT_MS = 1000;
/** A DKIM signature that local mode made anew for each try would make every redelivery another message. */
const SEALED = "--sign --dkim none";
const NEW_SECRET = "the-new-ingress-secret";

/** Any bytes but line ends, which SMTP has rules of its own for. */
const NOISE = randomBytes(sized(1, 16) * MiB).map((byte) => (byte === 10 || byte === 13 ? 0 : byte));
const digest = (bytes: Uint8Array) => createHash("sha1").update(bytes).digest("hex");

/** What is special about a message follows from its number. */
const isSlow = (number: number) => number % sized(16, 200) === 3;
const isRejected = (number: number) => number % sized(32, 400) === 3;
const recipientOf = (number: number) => (number % 3 === 0 ? "steady@in.example.com" : ENVELOPE.to);

function sizeOf(number: number) {
  if (number % 1000 === 500) return 15 * MiB;
  return number % sized(20, 50) === 0 ? 600_000 : 2000;
}

function numbered(number: number) {
  const head = `From: ${ENVELOPE.from}\r\nMessage-ID: <${number}@example.org>\r\nSubject: ${number}\r\nContent-Type: application/octet-stream\r\n\r\n`;
  return Buffer.concat([Buffer.from(head), NOISE.subarray(number, number + sizeOf(number)), Buffer.from("\r\n")]);
}

test(`${MESSAGES} messages outlive a failing app, a slow mailbox, kills and a new secret`, {
  timeout: PATIENCE,
}, async () => {
  const startedAt = Date.now();
  const handled: string[][] = Array.from({ length: MESSAGES }, () => []);
  let secrets = [SECRET];
  const inbox = createInbox({ secret: () => secrets }).fallback(async ({ subject, raw }) => {
    const number = Number(subject);
    handled[number].push(digest(raw.subarray(-numbered(number).length)));
    if (isSlow(number)) await sleep(2.5 * TIMEOUT_MS);
    return isRejected(number) ? reject("Not wanted.") : undefined;
  });
  const working = through(inbox.fetch);
  /** The worst case: the mailbox runs, and the Worker never hears of it. */
  const unheard =
    (failure: Responder): Responder =>
    async (response, received, request) => {
      await inbox.fetch(toRequest(received));
      failure(response, received, request);
    };
  const moods = [answer(500), working, hang, unheard(reset), working, "down", reset, unheard(hang)] as const;
  const [flaky, steady] = [await startApp(working), await startApp(working)];
  const seen = { next: 0, taken: 0, retried: 0, kills: 0, posts: 0 };
  // Counted, and not kept: their bodies would fill the memory.
  for (const app of [flaky, steady]) app.requests.push = () => ++seen.posts;

  const config = `[env.development]
    url = "${flaky.url}"
    on_failure = "spool"
    timeout_seconds = ${TIMEOUT_MS / 1000}
    drain_per_minute = 60000
    policy = { verify = true, allow_senders = ["${ENVELOPE.from}"] }
    [[env.development.target]]
    match = "steady@*"
    url = "${steady.url}"`;
  const folder = tempFolder({ "postern.toml": config, ".env": `CLOUDFLARE_INGRESS_SECRET=${SECRET}` });
  let dev = await startDev(SEALED, { cwd: folder.root });

  const left: number[] = [];
  /** Like a mail server, a sender goes on with other mail while one message has to wait. */
  async function sender() {
    while (seen.taken < MESSAGES) {
      const number = seen.next < MESSAGES ? seen.next++ : left.shift();
      const offer = () => smtp(dev.smtpPort, ENVELOPE.from, [recipientOf(number)], numbered(number));
      const reply = number === undefined ? undefined : await offer().catch(() => "421 no answer");
      if (reply?.startsWith("250") || (reply?.startsWith("555") && isRejected(number))) {
        seen.taken++;
        continue;
      }
      if (reply) {
        expect(reply).toMatch(/^421/);
        seen.retried++;
        left.push(number);
      }
      await sleep(500);
    }
  }
  async function flap() {
    for (let turn = 0; seen.next < MESSAGES; turn++) {
      const mood = moods[turn % moods.length];
      if (mood === "down") flaky.down();
      else flaky.respond = mood;
      await sleep(sized(150, mood === working ? 2000 : 400));
      if (mood === "down") await flaky.up();
    }
    flaky.respond = working;
  }
  async function killer() {
    while (seen.kills < KILLS) {
      while (seen.taken < ((seen.kills + 1) * MESSAGES) / (KILLS + 2)) await sleep(5);
      // Every other time only Node is killed, which leaves workerd running on the store.
      if (seen.kills++ % 2) dev.child.kill("SIGKILL");
      else dev.killAll();
      await dev.finished;
      // As in a real rotation, the app learns the new secret first, and drops the old one last.
      const rotates = seen.kills === Math.ceil(KILLS / 2);
      if (rotates) secrets = [NEW_SECRET, SECRET];
      if (rotates) folder.write(".env", `CLOUDFLARE_INGRESS_SECRET=${NEW_SECRET}`);
      dev = await startDev(SEALED, { cwd: folder.root });
      if (rotates) secrets = [NEW_SECRET];
    }
  }
  await Promise.all([flap(), killer(), ...Array.from({ length: SENDERS }, sender)]);

  const admin = new AdminClient(JSON.parse(folder.read(".postern/running.json")).admin);
  const rejected = handled.filter((_, number) => isRejected(number)).length;
  await eventually(async () => {
    const { delivered, parked, bounced } = (await admin.counts()).statuses;
    expect([delivered, parked + bounced]).toEqual([MESSAGES - rejected, rejected]);
  }, PATIENCE);
  for (const [number, digests] of handled.entries()) {
    // A kill can swallow a rejection as it is heard, and then the mailbox runs again. Accepted mail is handled once.
    const runs = isRejected(number) ? [...new Set(digests)] : digests;
    expect(runs, `message ${number}`).toEqual([digest(numbered(number))]);
  }
  expect(seen.posts).toBeGreaterThan(MESSAGES);
  const [{ id }] = (await admin.list({ status: "delivered", limit: 1 })).messages;
  expect([(await admin.show(id)).verification?.proof, secrets]).toEqual(["seal", [NEW_SECRET]]);
  const [slow, runs] = [handled.filter((_, number) => isSlow(number)).length, handled.flat().length];
  report(`${MESSAGES} messages, ${slow} of them slow and ${rejected} of those rejected, in ${Math.round((Date.now() - startedAt) / 1000)} s.
    ${runs} runs of the mailbox, after ${seen.kills} kills, ${seen.retried} SMTP retries and ${seen.posts} POSTs.`);
});
