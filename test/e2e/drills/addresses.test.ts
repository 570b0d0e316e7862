import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { at, startManaged } from "../../support/addresses.js";
import { answer, startApp, through } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { startListener, startNetwork } from "../../support/pull.js";
import { MINUTE } from "../../support/store.js";
import { eventually, message, SECRET } from "../../support/worker.js";
import { report, sized } from "./size.js";

const [MESSAGES, MISHAPS, SENDERS] = sized([66, 4, 4], [1100, 24, 12]);
const PATIENCE = sized(2, 20) * MINUTE;

const OWNED = ["post+a", "post+b", "keep+a", "keep+b", "pull+a", "pull+b"];
/** These close half-way, with mail on its way to them. */
const CLOSING = ["post+b", "keep+b", "pull+b"];
const UNKNOWN = ["post+nobody", "keep+nobody"];
const RECIPIENTS = [...OWNED, ...UNKNOWN, "open-post", "open-keep", "open-pull"];

test(`${MESSAGES} managed, kept and pulled messages outlast kills and outages`, { timeout: PATIENCE }, async () => {
  /** Who handled each message, by its subject. */
  const handled = new Map<string, { by: string; raw: Buffer }[]>();
  const inboxOf = (by: string) =>
    createInbox({ secret: SECRET }).fallback(async ({ subject, raw }) => {
      await sleep(20 * Math.random());
      handled.set(subject, [...(handled.get(subject) ?? []), { by, raw: Buffer.from(raw) }]);
    });
  const healthy = through(inboxOf("app").fetch);
  const app = await startApp(healthy);
  const target = [
    { match: "post+*@*", url: app.url, managed: true },
    { match: "keep+*@*", keep: true, managed: true },
    { match: "pull+*@*", pull: true, managed: true },
    { match: "open-post@*", url: app.url },
    { match: "open-keep@*", keep: true },
  ];
  const config = { pull: true, managed: undefined, on_failure: "spool", timeout_seconds: 2, target } as const;
  const options = { store: { directory: tempFolder().root } };
  let store = await startManaged(config, options);
  const tokens = new Map<string, string>();
  for (const local of OWNED) tokens.set(local, (await store.tenant(local)).token);
  const network = await startNetwork(store.url);
  await startListener(inboxOf("pull+a"), network.url, { token: tokens.get("pull+a") });
  await startListener(inboxOf("operator"), network.url);

  const all = Array.from({ length: MESSAGES }, (_, number) => ({
    subject: String(number),
    local: RECIPIENTS[number % RECIPIENTS.length],
    raw: Buffer.from(message({ subject: String(number) })),
    told: "",
  }));
  const [left, seen] = [[...all], { answered: 0, retried: 0 }];
  /** A jump of the clock would end the lease of a message that is being stored, so senders and jumps take turns. */
  const traffic = { sending: 0, isHeld: false };
  async function sender() {
    while (seen.answered < MESSAGES) {
      while (traffic.isHeld) await sleep(5);
      traffic.sending++;
      const mail = left.shift();
      const outcome = mail && (await store.send(mail.raw, { to: at(mail.local) }).catch(() => undefined));
      traffic.sending--;
      if (outcome && outcome.kind !== "deferred") {
        mail.told = outcome.kind;
        seen.answered++;
        continue;
      }
      if (mail) {
        seen.retried++;
        left.push(mail);
      }
      await sleep(300);
    }
  }
  const mishaps = [
    () => (app.respond = answer(502)),
    async () => {
      process.kill(store.pid, "SIGKILL");
      await store.stop().catch(() => {});
      store = await startManaged(config, options);
      network.to = store.url;
    },
    () => network.cut(),
    () => (app.respond = healthy),
  ];
  async function trouble() {
    for (let turn = 0; turn < MISHAPS; turn++) {
      while (seen.answered < ((turn + Math.random()) * MESSAGES) / (MISHAPS + 1)) await sleep(5);
      await mishaps[turn % mishaps.length]();
      if (turn === MISHAPS / 2) for (const local of CLOSING) await store.admin.addresses.close(at(local));
    }
    // The small drill does not sit out leases and back-offs. Each jump of the clock drops the listeners as silent.
    for (let waiting = 1; waiting > 0 || seen.answered < MESSAGES; await sleep(1000)) {
      if (sized(true, false)) {
        traffic.isHeld = true;
        while (traffic.sending > 0) await sleep(5);
        await store.advance(MINUTE);
        traffic.isHeld = false;
      }
      const { pending, receiving } = (await store.admin.counts()).statuses;
      waiting = pending + receiving;
    }
  }
  await Promise.all([trouble(), ...Array.from({ length: SENDERS }, sender)]);
  await eventually(async () => expect((await store.admin.counts()).statuses).toMatchObject({ pending: 0, parked: 0 }));

  const { messages } = await store.admin.list({ limit: Number.POSITIVE_INFINITY });
  for (const { subject, local, raw, told } of all) {
    const stored = messages.filter((record) => record.subject === subject && record.stored);
    if (UNKNOWN.includes(local)) expect([told, stored, handled.get(subject)]).toEqual(["bounced", [], undefined]);
    else if (!CLOSING.includes(local)) expect(told, local).toBe("accepted");
    if (told !== "accepted") continue;

    const [isKept, runs] = [local.includes("keep"), handled.get(subject) ?? []];
    expect(runs.length > 0, local).toBe(!isKept);
    expect(stored, local).toMatchObject([{ status: isKept ? "kept" : "delivered" }]);
    expect(stored[0].address).toBe(OWNED.includes(local) ? at(local) : undefined);
    expect(raw.equals(await store.admin.raw(stored[0].id))).toBe(true);
    for (const run of runs) {
      expect(local.includes("post") ? ["app"] : ["operator", local]).toContain(run.by);
      expect(raw.equals(run.raw)).toBe(true);
    }
  }
  for (const local of OWNED.filter((each) => !CLOSING.includes(each))) {
    const own = await store.clientWith(tokens.get(local)).list({ limit: Number.POSITIVE_INFINITY });
    const subjects = (list: { subject: string }[]) => list.map(({ subject }) => subject).sort();
    expect(subjects(own.messages)).toEqual(subjects(all.filter((mail) => mail.local === local)));
  }
  const accepted = all.filter(({ told }) => told === "accepted").length;
  const repeats = [...handled.values()].filter((runs) => runs.length > 1).length;
  report(`${accepted} of ${MESSAGES} messages were accepted and none was lost, through ${MISHAPS / 4} each of kills, cuts and
    outages. Senders retried ${seen.retried} times, and ${repeats} messages were handled more than once.`);
});
