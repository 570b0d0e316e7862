import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createSender } from "../../../app-adapters/send/index.js";
import { summaryOf } from "../../../core/mail/summary.js";
import { tempFolder } from "../../support/command.js";
import { startNetwork } from "../../support/pull.js";
import { LETTER, SEND_TOKEN, startCloudflareSending, startSending } from "../../support/sending.js";
import { MINUTE } from "../../support/store.js";
import { eventually } from "../../support/worker.js";
import { report, sized } from "./size.js";

const [MESSAGES, KILLS, SENDERS] = sized([40, 1, 4], [1000, 8, 12]);
const PATIENCE = sized(2, 20) * MINUTE;
const FAULTS = ["openSending", "put", "closeSending"].flatMap((step) =>
  ["fail", "lose"].map((how) => ({ steps: [step], how })),
);
const STORIES = [
  ["delivered"],
  ["deferred", "delivered"],
  ["deferred", "deferred", "bounced"],
  ["delivered", "complained"],
  ["rejected"],
];

test(`${MESSAGES} messages go at most once through kills and storage faults`, { timeout: PATIENCE }, async () => {
  const startedAt = Date.now();
  const outside = await startCloudflareSending();
  // Long enough to be killed in.
  outside.answer = (response) => setTimeout(() => response.end(), 30 * Math.random());
  const options = { outside, store: { directory: tempFolder().root } };
  let store = await startSending({ delivery_events: true }, options);
  const network = await startNetwork(store.url);
  const seen = { next: 0, ended: 0, retries: 0, kills: 0, faults: 0 };
  const onEvent = ({ type }) => (seen.retries += Number(type === "retrying"));
  const sender = createSender({
    baseUrl: `${network.url}/client/v4`,
    apiToken: SEND_TOKEN,
    retries: 100,
    maxWaitSeconds: 0.5,
    onEvent,
  });

  const told: string[] = [];
  async function sendAll() {
    for (let number = seen.next++; number < MESSAGES; number = seen.next++) {
      const sending = sender.send({ ...LETTER, subject: String(number) });
      told[number] = await sending.then(
        ({ status }) => status,
        ({ maybeSent }) => (maybeSent ? "unknown" : "failed"),
      );
      seen.ended++;
    }
  }
  async function trouble() {
    while (seen.ended < MESSAGES) {
      await store.fault(FAULTS[seen.faults++ % FAULTS.length]);
      await sleep(40);
      await store.fault();
      await sleep(sized(60, 250));
      if (seen.kills === KILLS || seen.ended < ((seen.kills + 1) * MESSAGES) / (KILLS + 2)) continue;
      seen.kills++;
      process.kill(store.pid, "SIGKILL");
      await store.stop().catch(() => {});
      store = await startSending({ delivery_events: true }, options);
      // Nothing is in flight now, so the leases of what was cut short need not be sat out.
      await store.sql("UPDATE messages SET due_at = 1 WHERE lease IS NOT NULL");
      await store.advance(0);
      network.to = store.url;
    }
  }
  await Promise.all([trouble(), ...Array.from({ length: SENDERS }, sendAll)]);
  await store.advance(5 * MINUTE);

  const gone = outside.gone.map(({ raw }) => summaryOf(raw));
  expect(new Set(gone.map(({ subject }) => subject)).size).toBe(gone.length);
  const events = gone.flatMap(({ subject, messageId }) =>
    STORIES[Number(subject) % STORIES.length].map((status, at) => ({
      messageId,
      recipient: LETTER.to,
      status,
      at: new Date(at).toISOString(),
    })),
  );
  const shuffled = [...events, ...events].map((event) => [Math.random(), event]).sort(([one], [other]) => one - other);
  while (shuffled.length > 0) await store.tell(...shuffled.splice(0, 100).map(([, event]) => event));

  const records = await eventually(async () => {
    const { messages } = await store.admin.list({ sent: true, limit: Number.POSITIVE_INFINITY });
    expect(messages.filter(({ status }) => status === "sending")).toEqual([]);
    return messages.filter(({ status }) => status !== "failed");
  });
  for (const [number, status] of told.entries()) {
    const [went, own] = [gone, records].map((list) => list.filter(({ subject }) => subject === String(number)));
    // Only a caller who was told that it is not known may have a message that did not go.
    if (status !== "unknown") expect([status, went.length], `message ${number}`).toEqual(["sent", 1]);
    expect(own, `message ${number}`).toHaveLength(1);
    if (own[0].status !== "sent") continue;
    expect(own[0]).toMatchObject({
      messageId: went[0].messageId,
      recipients: [{ status: STORIES[number % STORIES.length].at(-1) }],
    });
  }
  const unknown = records.filter(({ status }) => status === "unknown").length;
  expect(unknown).toBeLessThan(MESSAGES / 2);
  report(`${MESSAGES} messages in ${Math.round((Date.now() - startedAt) / 1000)} s: ${gone.length} went, none twice, and ${unknown} records are unknown,
    through ${seen.kills} kills, ${seen.faults} spells of storage faults, ${seen.retries} retries and ${2 * events.length} shuffled events.`);
});
