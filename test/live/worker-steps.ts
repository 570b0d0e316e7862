// What Postern assumes of Workers: how one starts, what it inherits, what a tail shows, and what mail costs it.
import assert from "node:assert/strict";
import { SECOND } from "../../core/lib/time.js";
import { secretText } from "../../deployer/account/worker/upload.js";
import { followTail } from "../../deployer/cloudflare/tail.js";
import { KNOCKS } from "./account.js";
import { leftovers } from "./clean-up.js";
import { ownWorker } from "./own-worker.js";
import { NotTried } from "./report.js";

const FREE_CPU_MS = 10;
const MOST_START_UP_MS = SECOND;
/** How long `doctor --send` gives a new tail, when the Worker has no address to call. */
const MOST_DEAF_MS = 12 * SECOND;

export async function startUp(site) {
  const probe = ownWorker(site, "probe");
  const uploaded = await probe.upload([]);
  const { signatures } = await probe.stateOf(uploaded);
  assert(signatures > 0, "The Worker signed nothing in global scope, so its first message pays for that.");
  const ms = uploaded.answer.startup_time_ms;
  if (typeof ms !== "number") throw new NotTried("The rehearsal ran, but Cloudflare gave no time for the start.");
  assert(ms < MOST_START_UP_MS, `It took ${ms} ms to start.`);
  return `It took ${ms} ms to start, of ${MOST_START_UP_MS} that are allowed.`;
}

export async function inheritance(site) {
  const { cloudflare } = site.account;
  const probe = ownWorker(site, "probe");
  await probe.upload([secretText("KEPT", "live")]);
  const [first] = await cloudflare.liveVersions(probe.name);
  await probe.upload([secretText("KEPT", "newest")]);
  await refuses(cloudflare.deployVersion(probe.name, first, false), 10220, "a rollback past a changed secret");
  await cloudflare.deployVersion(probe.name, first, true);
  const inherit = { type: "inherit", name: "KEPT" };
  const { kept } = await probe.stateOf(await probe.upload([inherit]));
  assert(kept === "newest", kept ? `The secret came from the ${kept} version.` : "The secret was lost.");
  await refuses(probe.upload([{ ...inherit, version_id: first }]), 10057, "a version to inherit from");
}

async function refuses(call: Promise<unknown>, code: number, what: string) {
  const error = await call.then(
    () => assert.fail(`Cloudflare took ${what}.`),
    (refusal) => refusal,
  );
  assert(error.codes?.includes(code), `Cloudflare refused ${what}, but not with error ${code}. ${error.message}`);
}

/** It stays open, since only a tail tells what each message cost. */
export async function tail(site) {
  const { cloudflare, workers, pace } = site.account;
  const events = [];
  let heardAt;
  const onEvent = (event) => {
    heardAt ??= Date.now();
    events.push(event);
  };
  await new Promise((onOpen, reject) => {
    site.inBackground(followTail(cloudflare, workers.postern, { onOpen, onEvent }, site.ending).then(onOpen, reject));
  });
  const openedAt = Date.now();
  site.seen.tailed = events;
  while (!heardAt) {
    assert(Date.now() < openedAt + pace.patienceMs, `It showed no request in ${site.patienceSeconds} s.`);
    // Any request will do, even one that fails because the new tail has restarted the ledger.
    await Promise.allSettled([site.admin().counts()]);
    await site.wait(SECOND / 2);
  }
  site.seen.deafMs = Math.max(0, heardAt - openedAt);
}

export function tailDelay({ seen: { deafMs } }) {
  const seen = `It showed its first request after ${(deafMs / SECOND).toFixed(1)} s.`;
  assert(deafMs <= MOST_DEAF_MS, seen);
  return seen;
}

/** Of the first call of the Email Worker for one of these +tags. */
async function fitsFreePlan(site, tags: string[]) {
  const addresses = tags.map(site.account.addressOf);
  const { cpuTime } = await site.eventually(() => {
    const call = site.seen.tailed.find(({ event }) => addresses.includes(event?.rcptTo?.toLowerCase()));
    assert(call, "No event of the tail has the message's recipient as its rcptTo.");
    return call;
  });
  if (typeof cpuTime !== "number") throw new NotTried("The tail's event has no cpuTime.");
  const seen = `The Email Worker took ${cpuTime} ms of CPU.`;
  assert(cpuTime <= FREE_CPU_MS, seen);
  return seen;
}

export const firstMessageCpu = (site) => fitsFreePlan(site, KNOCKS);

export const offloadCpu = (site) => fitsFreePlan(site, ["large"]);

/** With --force, since a step that failed may have left mail pending. */
export async function destroy(site) {
  const { postern, app, probe } = site.account.workers;
  await site.succeeds("destroy --yes --force --env production");
  const mayStay = (what: string) =>
    what === `the bucket ${postern}` || [app, probe, "suppression list"].some((end) => what.endsWith(end));
  await site.eventually(async () => {
    const left = (await leftovers(site.account)).map(({ what }) => what).filter((what) => !mayStay(what));
    assert(left.length === 0, `It left ${left.join(", ")}.`);
  });
}
