import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { AdminClient } from "../../../core/admin/client.js";
import { answer, hang, type Responder, reset, startApp, through, toRequest } from "../../support/app.js";
import { startDev, tempFolder } from "../../support/command.js";
import { smtp } from "../../support/smtp.js";
import { ENVELOPE, eventually, SECRET } from "../../support/worker.js";
import { report, sized } from "./size.js";

const [MESSAGES, KILLS, SENDERS] = sized([48, 1, 6], [1000, 7, 24]);
const PATIENCE = sized(4, 30) * 60_000;

function numbered(number: number) {
  const head = `Message-ID: <${number}@example.org>\r\nSubject: ${number}\r\n\r\n`;
  // Any bytes but line ends, which SMTP has rules of its own for.
  const body = randomBytes(number % 20 === 0 ? 600_000 : 2000).map((byte) => (byte === 10 || byte === 13 ? 0 : byte));
  return Buffer.concat([Buffer.from(head), body, Buffer.from("\r\n")]);
}

test(`${MESSAGES} messages outlive a failing app and the killing of local mode`, { timeout: PATIENCE }, async () => {
  const handled: Uint8Array[][] = Array.from({ length: MESSAGES }, () => []);
  const inbox = createInbox({ secret: SECRET }).fallback((mail) => handled[Number(mail.subject)].push(mail.raw));
  const working = through(inbox.fetch);
  /** The worst case: the mailbox runs, and the Worker never hears of it. */
  const unheard =
    (failure: Responder): Responder =>
    async (response, received, request) => {
      await inbox.fetch(toRequest(received));
      failure(response, received, request);
    };
  const moods = [answer(500), working, hang, unheard(reset), working, "down", reset, unheard(hang)] as const;
  const app = await startApp(working);

  const config = `[env.development]\nurl = "${app.url}"\non_failure = "spool"\ntimeout_seconds = 1\ndrain_per_minute = 6000`;
  const folder = tempFolder({ "postern.toml": config, ".env": `CLOUDFLARE_INGRESS_SECRET=${SECRET}` });
  let dev = await startDev("", { cwd: folder.root });

  const messages = handled.map((_, number) => numbered(number));
  const seen = { next: 0, taken: 0, retried: 0, kills: 0 };
  async function sender() {
    for (let raw = messages[seen.next++]; raw; raw = messages[seen.next++]) {
      const offer = () => smtp(dev.smtpPort, ENVELOPE.from, [ENVELOPE.to], raw).catch(() => "421 no answer");
      for (let reply = await offer(); !reply.startsWith("250"); reply = await offer()) {
        expect(reply).toMatch(/^421/);
        seen.retried++;
        await sleep(500);
      }
      seen.taken++;
    }
  }
  async function flap() {
    for (let turn = 0; seen.taken < MESSAGES; turn++) {
      const mood = moods[turn % moods.length];
      if (mood === "down") app.down();
      else app.respond = mood;
      await sleep(sized(150, 400));
      if (mood === "down") await app.up();
    }
    app.respond = working;
  }
  async function killer() {
    while (seen.kills < KILLS) {
      while (seen.taken < ((seen.kills + 1) * MESSAGES) / (KILLS + 2)) await sleep(5);
      // Every other time only Node is killed, which leaves workerd running on the store.
      if (seen.kills++ % 2) dev.child.kill("SIGKILL");
      else dev.killAll();
      await dev.finished;
      dev = await startDev("", { cwd: folder.root });
    }
  }
  await Promise.all([flap(), killer(), ...Array.from({ length: SENDERS }, sender)]);

  const admin = new AdminClient(JSON.parse(folder.read(".postern/running.json")).admin);
  await eventually(async () => expect((await admin.counts()).statuses.delivered).toBe(MESSAGES), PATIENCE);
  for (const [number, raw] of messages.entries()) {
    expect(handled[number], `message ${number}`).toHaveLength(1);
    expect(raw.equals(handled[number][0].subarray(-raw.length)), `message ${number}`).toBe(true);
  }
  expect(app.requests.length).toBeGreaterThan(MESSAGES);
  report(
    `${MESSAGES} messages each handled once, after ${seen.kills} kills, ${seen.retried} SMTP retries and ${app.requests.length} POSTs.`,
  );
});
