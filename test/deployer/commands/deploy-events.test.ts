import { expect, test } from "vitest";
import { failure, TOKEN } from "../../support/cloudflare-api/index.js";
import { createSite, serveCounts, serveInbox, toml, WORKER } from "../site.js";

const BASE = 'store = true\non_failure = "defer"\nsend_from = "app@example.com"';
const hearing = (lines = "") => toml(`${BASE}\ndelivery_events = true\n${lines}`);
const TWO = 'addresses = ["a@mail.example.com"]';

async function eventSite(text = hearing()) {
  const site = await createSite({ "postern.toml": text });
  site.zone.sendingDomains.push("example.com", "mail.example.com");
  serveInbox(site);
  serveCounts(site);
  const { account } = site;
  const state = () => ({
    queues: account.queues.map(({ queue_name, consumers }) => [queue_name, consumers[0]?.settings?.max_retries]),
    domains: account.subscriptions.map(({ source }) => source.domain),
  });
  return { ...site, state };
}

const SET_UP = { queues: [[WORKER, 100]], domains: ["example.com"] };
const NOTHING = { queues: [], domains: [] };

test("the queue, its consumer and the subscriptions follow the file, and a rollback", async () => {
  const site = await eventSite(toml(BASE));
  await site.succeeds("deploy");
  site.write("postern.toml", hearing(TWO));
  const planned = await site.succeeds("deploy --dry-run");
  expect(planned.writes).toEqual([]);
  expect(planned.stdout).toMatch(
    /update Worker.*create queue .*create consumer.*100 retries.*of example.com.*of mail\./s,
  );
  await site.succeeds("deploy");
  const both = { ...SET_UP, domains: ["example.com", "mail.example.com"] };
  expect(site.state()).toEqual(both);
  expect(site.account.subscriptions[0].events).toHaveLength(6);
  expect((await site.succeeds("deploy")).writes).toEqual([]);

  site.write("postern.toml", hearing());
  await site.succeeds("deploy");
  expect(site.state()).toEqual(SET_UP);
  await site.succeeds("rollback");
  expect(site.state()).toEqual(both);
  await site.refuses("rollback", "events that still wait in the queue are lost");
  await site.succeeds("rollback --yes");
  expect(site.state()).toEqual(NOTHING);

  await site.succeeds("deploy");
  site.write("postern.toml", hearing("retention_days = 1"));
  await site.succeeds("deploy");
  site.account.addToken(TOKEN, { without: ["Queues Write"] });
  await site.succeeds("rollback");
  await site.refuses("deploy", "Account > Queues > Edit");
  site.account.addToken(TOKEN);
  site.write("postern.toml", toml(BASE));
  await site.succeeds("deploy --yes");
  expect(site.state()).toEqual(NOTHING);
});

test("a deploy or a destroy that fails at any step is finished by the next", async () => {
  const site = await eventSite();
  /** Lets each run make one change to the queues, and loses the answer to it. */
  async function limp(line) {
    site.cloudflare.intercept = async ({ method, path }, answer) => {
      const response = await answer();
      const isOurs = method !== "GET" && /queues|subscriptions/.test(path);
      return isOurs ? failure({ status: 400, code: 0, message: "Lost" }) : response;
    };
    const codes = [];
    do codes.push((await site.run(line)).code);
    while (codes.at(-1) !== 0 && codes.length < 5);
    expect(codes).toEqual([1, 1, 1, 0]);
  }
  await limp("deploy");
  expect(site.state()).toEqual(SET_UP);
  // The deployed Worker says that there is a queue, although the file no longer does.
  site.write("postern.toml", toml(BASE));
  await limp("destroy --yes");
  expect([site.state(), site.account.workers.size]).toEqual([NOTHING, 0]);
});

test("doctor sees what was changed by hand, and a deploy mends it", async () => {
  const site = await eventSite(hearing(TWO));
  await site.succeeds("deploy");
  expect((await site.succeeds("doctor")).stdout).toMatch(/ok +events .* of example.com/);
  const [queue] = site.account.queues;
  site.account.subscriptions[0].enabled = false;
  Object.assign(queue.consumers[0].settings, { max_retries: 3, batch_size: 2 });
  queue.settings.delivery_paused = true;
  expect((await site.run("doctor")).stdout).toMatch(/paused.*FAIL +events .*update consumer.*update subscription/s);
  await site.succeeds("deploy");
  expect([site.account.subscriptions[0].enabled, queue.consumers[0].settings]).toMatchObject([
    true,
    { max_retries: 100, batch_size: 2 },
  ]);
});

test("the queues and subscriptions of others are left alone", async () => {
  const site = await eventSite(hearing(TWO));
  const { account } = site;
  const theirs = account.addSubscription("bounces", "mail.example.com", account.addQueue("theirs"));
  const queue = account.addQueue(WORKER, [{ consumer_id: "c", type: "http_pull" }]);
  await site.refuses("deploy", "has a consumer that is not this Worker");
  queue.consumers = [];
  expect((await site.succeeds("deploy")).stderr).toMatch(
    /Warning: .*miss delivery events of mail.example.com.*"bounces"/,
  );

  const added = account.addSubscription("by hand", "example.net", queue);
  expect((await site.succeeds("destroy --yes")).stdout).toContain(`The queue ${WORKER} stays`);
  expect([account.subscriptions, account.queues.length, queue.consumers]).toEqual([[theirs, added], 2, []]);
});

test("a domain that only receives gets no subscription, and one that is shared gets a warning", async () => {
  const others = ["staging", "development"].map((name) => `[env.${name}]\nsend_from = "test@example.com"\n`);
  const site = await eventSite(hearing(TWO) + others.join(""));
  site.zone.sendingDomains.pop();
  site.account.addToken(TOKEN, { without: ["Email Sending Write"] });
  const unsure = await site.run("deploy --env production");
  expect(unsure.stderr).toMatch(/mail.example.com may not be set up for sending.*Email Sending > Edit/);
  expect([unsure.code, site.zone.rules.length, site.state()]).toEqual([1, 1, SET_UP]);

  site.account.addToken(TOKEN);
  const { stdout, stderr } = await site.succeeds("deploy --env production");
  expect(stdout).toContain("mail.example.com is not set up for sending, so it gets no subscription");
  expect(stderr.match(/The environment \w+ also sends from \S+/g)).toEqual([
    "The environment staging also sends from example.com.",
  ]);
});

test("events_url must be https, and its path is not shown", async () => {
  const site = await eventSite(toml(`${BASE}\nevents_url = "http://hooks.example.com/events"`));
  await site.refuses("deploy", "must be https, but events_url");
  site.write("postern.toml", hearing());
  await site.succeeds("deploy");
  site.write("postern.toml", toml(`${BASE}\nevents_url = "https://hooks.example.com/a-key"`));
  expect((await site.succeeds("deploy")).stdout).toContain("events_url: not set → https://hooks.example.com/…");
  expect(site.state()).toEqual(SET_UP);
});
