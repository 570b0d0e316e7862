// Queues, their consumers, and the subscriptions that put delivery events on them.
import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { newId } from "./account.js";
import { check, needs, paged, success } from "./envelope.js";

const EVENTS = ["delivered", "deferred", "bounced", "failed", "rejected", "complained"].map((end) => `message.${end}`);
const MAX_RETRIES = 100;

/** Tells whoever subscribes to the sender's domain what became of a message, for one recipient. */
export async function publish(cloudflare, { from, to, messageId, status, reason }) {
  const { subscriptions, queues } = cloudflare.account;
  const subscription = subscriptions.find(({ source }) => source.domain === from.split("@")[1]);
  const queue = queues.find(({ queue_id }) => queue_id === subscription?.destination.queue_id);
  if (!queue || !subscription.enabled || !subscription.events.includes(`message.${status}`)) return;
  const details =
    status === "delivered"
      ? { delivery: { status, smtpResponse: reason } }
      : { delivery: { status }, bounce: { type: status === "bounced" ? "hard" : "soft", reason } };
  const about = { eventId: randomUUID(), messageId, sender: from, recipient: to, terminal: status !== "deferred" };
  queue.backlog.push({
    type: `cf.email.sending.message.${status}`,
    source: subscription.source,
    payload: { ...about, ...details },
    metadata: { eventSchemaVersion: 1, eventTimestamp: new Date().toISOString() },
  });
  await drain(cloudflare, queue);
}

async function drain({ account, runtimes }, { queue_name, consumers, backlog }) {
  const worker = consumers[0]?.script_name;
  if (account.workers.has(worker))
    for (const body of backlog.splice(0)) await runtimes.enqueue(worker, queue_name, body);
}

export function queueRoutes(cloudflare) {
  const app = new Hono();
  for (const path of ["/queues/*", "/event_subscriptions/*"]) app.use(path, needs("Queues Write"));
  return app
    .route("/queues", ownRoutes(cloudflare.account))
    .route("/queues/:queue/consumers", consumerRoutes(cloudflare))
    .route("/event_subscriptions/subscriptions", subscriptionRoutes(cloudflare.account));
}

function queueIn({ queues }, id) {
  const queue = queues.find(({ queue_id }) => queue_id === id);
  check(queue, 404, 11000, "Queue not found");
  return queue;
}

function ownRoutes(account) {
  const reported = ({ backlog, ...queue }) => queue;
  const app = new Hono();
  app.get("/", (c) =>
    success(
      account.queues.filter(({ queue_name }) => queue_name === (c.req.query("name") ?? queue_name)).map(reported),
    ),
  );
  app.post("/", async (c) => {
    const { queue_name: name } = await c.req.json();
    check(/^[a-z0-9][a-z0-9-]{0,62}$/.test(name), 400, 11003, "Queue name is invalid");
    check(!account.queues.some(({ queue_name }) => queue_name === name), 409, 11009, "Queue name is already taken");
    return success(reported(account.addQueue(name)));
  });
  app.delete("/:queue", (c) => {
    const queue = queueIn(account, c.req.param("queue"));
    check(queue.consumers.length === 0, 400, 11005, "The queue is still in use");
    account.queues.splice(account.queues.indexOf(queue), 1);
    return success(null);
  });
  return app;
}

function consumerRoutes(cloudflare) {
  const { account, runtimes } = cloudflare;
  const queueOf = (c) => queueIn(account, c.req.param("queue"));
  function consumerOf(c) {
    const consumer = queueOf(c).consumers.find(({ consumer_id }) => consumer_id === c.req.param("consumer"));
    check(consumer, 404, 11006, "Consumer not found");
    return consumer;
  }
  async function put(c, consumer_id) {
    const [queue, { type, script_name, dead_letter_queue = "", settings }] = [queueOf(c), await c.req.json()];
    check(type === "worker" && account.workers.has(script_name), 404, 10007, "No such Worker");
    check(/\bqueue\b/.test(account.workers.get(script_name).code), 400, 11001, "Queue handler is missing");
    const all = { batch_size: 10, max_retries: 3, max_wait_time_ms: 5000, ...settings };
    check(all.max_retries <= MAX_RETRIES, 400, 11002, "Invalid consumer settings");
    queue.consumers = [{ consumer_id, type, script_name, dead_letter_queue, settings: all }];
    // Miniflare is told of a Worker's queues only as it starts.
    runtimes.restart(script_name);
    await drain(cloudflare, queue);
    return success(queue.consumers[0]);
  }

  const app = new Hono();
  app.post("/", (c) => {
    check(queueOf(c).consumers.length === 0, 409, 11004, "The queue already has a consumer");
    return put(c, newId());
  });
  app.put("/:consumer", (c) => put(c, consumerOf(c).consumer_id));
  app.delete("/:consumer", (c) => {
    consumerOf(c);
    queueOf(c).consumers = [];
    return success(null);
  });
  return app;
}

function subscriptionRoutes(account) {
  const valid = (condition, message) => check(condition, 400, 7003, message);
  function subscriptionOf(c) {
    const subscription = account.subscriptions.find(({ id }) => id === c.req.param("subscription"));
    check(subscription, 404, 7003, "Subscription not found");
    return subscription;
  }
  function checked(subscription) {
    const { destination, events } = subscription;
    valid(destination.type === "queues.queue" && queueIn(account, destination.queue_id), "Invalid destination");
    valid(events.length > 0 && events.every((event) => EVENTS.includes(event)), "Invalid events");
    return subscription;
  }

  const app = new Hono();
  app.get("/", (c) => paged(c, account.subscriptions));
  app.post("/", async (c) => {
    const subscription = checked({ id: newId(), ...(await c.req.json()) });
    const { type, zone_id, domain } = subscription.source;
    const zone = account.zones.find(({ id }) => id === zone_id);
    valid(type === "email.sending" && zone, 'Required at "source.zone_id"');
    // Cloudflare's documents ask for a sending domain. Nobody has seen whether it refuses another.
    valid(zone.sendingDomains.includes(domain), "Not a sending domain of this zone");
    const isTaken = account.subscriptions.some(({ source }) => source.domain === domain);
    valid(!isTaken, "We currently do not support multiple subscriptions on the same resource.");
    account.subscriptions.push(subscription);
    return success(subscription);
  });
  app.patch("/:subscription", async (c) => {
    const subscription = subscriptionOf(c);
    return success(Object.assign(subscription, checked({ ...subscription, ...(await c.req.json()) })));
  });
  app.delete("/:subscription", (c) =>
    success(account.subscriptions.splice(account.subscriptions.indexOf(subscriptionOf(c)), 1)[0]),
  );
  return app;
}
