// Removes what a run made. It asks Cloudflare what bears the run's name, so it needs no record of how far the run got,
// and it does not rest on `postern destroy`, which is among the things under test.
import { describeError } from "../../core/lib/errors.js";
import { pause } from "../../core/lib/time.js";
import { ownRules } from "../../deployer/account/routing/rules.js";
import { Survey } from "../../deployer/account/routing/survey.js";
import { PERMISSION } from "../../deployer/cloudflare/permissions.js";
import { progress } from "../../deployer/lib/terminal.js";
import { KNOCKS, recordsOf, TAGS } from "./account.js";

/** One call to Cloudflare may still be under way when an interrupted command has gone, and a removal may fail once. */
const PASSES = 3;

/** Each gives what there is of one kind. A later kind cannot be removed while an earlier one refers to it. */
const KINDS = {
  async rules({ cloudflare, zone, workers }) {
    return ownRules([await new Survey(cloudflare).rulesOf(zone)], workers.postern).map(({ route, rule }) => ({
      what: `the rule for ${route}`,
      remove: () => cloudflare.deleteRule(zone, rule.id),
    }));
  },

  async subscriptions({ cloudflare, workers }) {
    const ours = (await cloudflare.subscriptions()).filter(({ name }) => name?.startsWith(`${workers.postern} `));
    return ours.map((one) => ({
      what: `the subscription "${one.name}"`,
      remove: () => cloudflare.deleteSubscription(one),
    }));
  },

  async queues({ cloudflare, workers }) {
    const queue = await cloudflare.queue(workers.postern);
    async function remove() {
      for (const { consumer_id } of queue.consumers ?? []) await cloudflare.deleteConsumer(queue, consumer_id);
      await cloudflare.deleteQueue(queue);
    }
    return queue ? [{ what: `the queue ${queue.queue_name}`, remove }] : [];
  },

  async Workers({ cloudflare, workers }) {
    const found = [];
    for (const name of Object.values(workers)) {
      if (!(await cloudflare.workerBindings(name))) continue;
      found.push({ what: `the Worker ${name}`, remove: () => cloudflare.deleteWorker(name) });
    }
    return found;
  },

  async buckets({ cloudflare, client, workers: { postern: name } }) {
    const path = `/accounts/${cloudflare.accountId}/r2/buckets/${name}`;
    const call = { action: `delete the bucket ${name}`, permission: PERMISSION.storage };
    async function remove() {
      // Only an empty bucket can go. A run stores far fewer messages than a page holds.
      const objects = await client.one({ ...call, path: `${path}/objects`, query: { per_page: "1000" } });
      for (const { key } of objects) await client.one({ ...call, method: "DELETE", path: `${path}/objects/${key}` });
      await client.one({ ...call, method: "DELETE", path });
    }
    return (await cloudflare.hasBucket(name)) ? [{ what: `the bucket ${name}`, remove }] : [];
  },

  async suppressions({ cloudflare, client, addressOf, whyNoMail }) {
    if (whyNoMail) return [];
    const path = `/accounts/${cloudflare.accountId}/email/sending/suppressions`;
    const call = { action: "tidy the suppression list", permission: PERMISSION.sending };
    const found = [];
    for (const email of ["", ...TAGS, ...KNOCKS].map(addressOf)) {
      const entries = (await client.one({ ...call, path, query: { email } })) ?? [];
      for (const { id } of entries.filter((entry) => entry.email === email)) {
        const remove = () => client.one({ ...call, method: "DELETE", path: `${path}/${id}` });
        found.push({ what: `${email} on the suppression list`, remove });
      }
    }
    return found;
  },
};

async function zoneSettings({ cloudflare, client, zone, before }) {
  const now = await cloudflare.routingSettings(zone);
  const path = `/zones/${zone.id}/email/routing`;
  const call = { action: `restore the Email Routing settings of ${zone.name}`, permission: PERMISSION.settings };
  const found = [];
  if (now.support_subaddress && !before.settings.support_subaddress) {
    const remove = () => client.one({ ...call, method: "PATCH", path, body: { support_subaddress: false } });
    found.push({ what: `plus-addressing for ${zone.name}`, remove });
  }
  if (now.enabled && !before.settings.enabled) {
    // This turns off the whole zone, which is safe only because all of it was off before.
    const remove = () => client.one({ ...call, method: "DELETE", path: `${path}/dns` });
    found.push({ what: `Email Routing for ${zone.name}`, remove });
  }
  return found;
}

/** Gives `{ what, remove }` for each thing, and `{ what, error }` for a kind that could not be read. */
export async function leftovers(account, kinds = KINDS) {
  const found = [];
  for (const [kind, find] of Object.entries(kinds)) {
    found.push(...(await find(account).catch((error) => [{ what: `any ${kind}`, error }])));
  }
  return found;
}

/** One thing that cannot be removed holds up no other. Gives a line for each that is still there. */
export async function cleanUp(account, { restoresZone }): Promise<string[]> {
  const kinds = restoresZone ? { ...KINDS, "settings of the zone": zoneSettings } : KINDS;
  const failures = new Map();
  progress("Cleaning up…");
  for (let pass = 0; ; pass++) {
    const found = await leftovers(account, kinds);
    if (pass === PASSES || (pass > 0 && found.length === 0)) {
      return found.map(({ what, error = failures.get(what) }) => (error ? `${what}: ${describeError(error)}` : what));
    }
    for (const { what, remove } of found) {
      await remove?.().then(
        () => progress(`Removed ${what}.`),
        (error) => failures.set(what, error),
      );
    }
    await pause(account.pace.settleMs);
  }
}

/** Cloudflare does not document all that turning routing on and off does to DNS. The run only tells, and edits none. */
export async function dnsChanges({ client, zone, before: { records } }): Promise<string[]> {
  try {
    const now = await recordsOf(client, zone);
    return [
      ...now.filter((line) => !records.includes(line)).map((line) => `added: ${line}`),
      ...records.filter((line) => !now.includes(line)).map((line) => `removed: ${line}`),
    ];
  } catch (error) {
    return [`They are not known. ${describeError(error)}`];
  }
}
