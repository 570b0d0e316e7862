// What brings delivery events to the Worker: a subscription for each domain, one queue, and the Worker as its consumer.
//
// They are made after the Worker that reads events is live, and removed before one that does not. So the live Worker's
// settings always tell whether there may be any, and those who never turn events on need no permission for queues.
import { EVENT_STATUSES } from "../../../core/admin/sent.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { sendingDomains } from "../../../core/config/targets.js";
import { canonicalDomain } from "../../../core/mail/address.js";
import { PERMISSION } from "../../cloudflare/permissions.js";
import type { Consumer, Queue, Subscription } from "../../cloudflare/types.js";
import { withHint } from "../../lib/failure.js";
import { type Change, type Plan, refusal } from "../../plan/plan.js";
import { isDevelopment } from "../../project/project.js";
import type { Deployment } from "../deployment.js";
import { canSendIfKnown, SET_UP_SENDING } from "./domains.js";

const SOURCE = "email.sending";
const EVENTS = EVENT_STATUSES.map((status) => `message.${status}`);
/** The most that a queue allows. The Worker chooses how long each retry waits. */
const RETRIES = 100;

interface Found {
  queue: Queue | undefined;
  /** The Worker's place as the queue's consumer. */
  consumer: Consumer | undefined;
  /** The account's subscriptions: those that Postern made for this Worker, and the rest. */
  ours: Subscription[];
  others: Subscription[];
}

const domainOf = ({ source }: Subscription): string =>
  source.type === SOURCE ? canonicalDomain(source.domain ?? "") : "";
const nameFor = ({ workerName }: Deployment, domain: string): string => `${workerName} ${domain}`;
const subjectFor = (domain: string): string => `subscription to the delivery events of ${domain}`;
const feeds = ({ destination }: Subscription, queue: Queue | undefined): boolean =>
  destination.queue_id === queue?.queue_id;

async function read(deployment: Deployment): Promise<Found> {
  const { cloudflare, workerName } = deployment;
  const [queue, all] = [await cloudflare.queue(workerName), await cloudflare.subscriptions()];
  const ours = all.filter((each) => each.name === nameFor(deployment, domainOf(each)));
  const consumer = queue?.consumers?.find((each) => (each.script_name ?? each.script ?? each.service) === workerName);
  return { queue, consumer, ours, others: all.filter((each) => !ours.includes(each)) };
}

/** Something that no deploy can mend. */
interface Doubt {
  message: string;
  fix: string;
}

/** Plans for the Worker to hear of all mail from the configuration's domains. Gives those that it will hear of. */
export async function planEvents(
  plan: Plan,
  deployment: Deployment,
  config: EnvironmentConfig,
): Promise<{ domains: string[]; doubts: Doubt[] }> {
  const found = await read(deployment);
  const queue = planQueue(plan, deployment, found);
  const wanted = sendingDomains(config);
  for (const stale of found.ours.filter((each) => !wanted.includes(domainOf(each)))) {
    plan.add(unsubscribing(deployment, stale));
  }

  const [domains, doubts]: [string[], Doubt[]] = [[], []];
  for (const domain of wanted) {
    const [own, other] = [found.ours, found.others].map((list) => list.find((each) => domainOf(each) === domain));
    if (other && !own && !isWhole(other, found.queue)) {
      doubts.push(takenBy(other));
      continue;
    }
    if (own && !isWhole(own, found.queue)) plan.add(mending(deployment, own, queue));
    const isMissing = !own && !other;
    if (isMissing && !(await planSubscription(plan, deployment, domain, queue))) continue;
    domains.push(domain);
    doubts.push(...otherSenders(deployment, domain));
  }
  if (domains.length + doubts.length === 0) doubts.push(NO_DOMAIN);
  if (found.queue?.settings?.delivery_paused) doubts.push(PAUSED);
  for (const { message, fix } of doubts) plan.warn(`${message} ${fix}`);
  return { domains, doubts };
}

const NO_DOMAIN: Doubt = {
  message: "No delivery event will come, since none of this environment's domains is set up for sending.",
  fix: "Add the domain of send_from under Email Sending in the dashboard, and deploy again.",
};

const PAUSED: Doubt = {
  message: "The queue is paused, so no delivery event reaches the Worker.",
  fix: "Resume it under Queues in the dashboard.",
};

const takenBy = (other: Subscription): Doubt => ({
  message: `The Worker will miss delivery events of ${domainOf(other)}. Cloudflare allows a domain one subscription, and "${other.name}" has it.`,
  fix: "Send from another domain. Or delete that subscription under Queues in the dashboard, and deploy again.",
});

/** Development is left out, since what it sends stays in local mode's outbox. */
function* otherSenders({ environment }: Deployment, domain: string): Generator<Doubt> {
  for (const [name, config] of Object.entries(environment.project.environments)) {
    if (name === environment.name || isDevelopment({ name }) || config instanceof Error) continue;
    if (!sendingDomains(config.sending ? config : { send_from: config.send_from }).includes(domain)) continue;
    yield {
      message: `The environment ${name} also sends from ${domain}. A subscription covers the whole domain, so the events of that mail come to ${environment.name}.`,
      fix: "To keep them apart, give each environment a domain of its own.",
    };
  }
}

const isWhole = (subscription: Subscription, queue: Queue | undefined): boolean =>
  subscription.enabled && feeds(subscription, queue) && EVENTS.every((event) => subscription.events.includes(event));

const feeding = ({ queue_id }: Queue): Pick<Subscription, "enabled" | "destination" | "events"> => ({
  enabled: true,
  destination: { type: "queues.queue", queue_id },
  events: EVENTS,
});

/** False for a domain that cannot send, as one that only receives cannot. */
async function planSubscription(
  plan: Plan,
  deployment: Deployment,
  domain: string,
  queue: () => Queue,
): Promise<boolean> {
  const isSetUp = await canSendIfKnown(deployment, domain);
  if (isSetUp === false) {
    plan.note(`${domain} is not set up for sending, so it gets no subscription. If you set it up, deploy again.`);
    return false;
  }
  const source = { type: SOURCE, zone_id: (await deployment.survey.zoneOf(domain)).id, domain };
  const unsure = `${domain} may not be set up for sending. ${SET_UP_SENDING} If it only receives, give the token "${PERMISSION.sending}", so that deploy can tell.`;
  plan.add({
    action: "create",
    subject: subjectFor(domain),
    apply: () =>
      deployment.cloudflare
        .createSubscription({ name: nameFor(deployment, domain), source, ...feeding(queue()) })
        .catch((error) => Promise.reject(isSetUp ? error : withHint(error, unsure))),
  });
  return true;
}

const mending = ({ cloudflare }: Deployment, subscription: Subscription, queue: () => Queue): Change => ({
  action: "update",
  subject: subjectFor(domainOf(subscription)),
  details: ["puts every event on the queue"],
  apply: () => cloudflare.updateSubscription(subscription, feeding(queue())),
});

/** Gives the way to get the queue, whose id a new one has only once the plan is being applied. */
function planQueue(plan: Plan, { cloudflare, workerName }: Deployment, found: Found): () => Queue {
  let { queue, consumer } = found;
  if (!queue) {
    const apply = async (): Promise<Queue> => (queue = await cloudflare.createQueue(workerName));
    plan.add({ action: "create", subject: `queue ${workerName}`, details: ["for delivery events"], apply });
  } else if (!consumer && queue.consumers?.length) {
    throw refusal(
      `The queue ${workerName} has a consumer that is not this Worker, and a queue can have only one.`,
      "Remove that consumer under Queues in the dashboard, or choose another name in postern.toml.",
    );
  }

  const made = (): Queue => queue as Queue;
  if (consumer?.settings?.max_retries === RETRIES) return made;
  const body = {
    type: "worker",
    script_name: workerName,
    dead_letter_queue: consumer?.dead_letter_queue || undefined,
    settings: { ...consumer?.settings, max_retries: RETRIES },
  } as const;
  plan.add({
    action: consumer ? "update" : "create",
    subject: `consumer of the queue ${workerName}`,
    details: [`the Worker, with ${RETRIES} retries for each event`],
    apply: () =>
      consumer
        ? cloudflare.updateConsumer(made(), consumer.consumer_id, body)
        : cloudflare.createConsumer(made(), body),
  });
  return made;
}

/** Plans to remove what `planEvents` made. A queue that others have come to use stays. */
export async function planNoEvents(plan: Plan, deployment: Deployment): Promise<void> {
  const { cloudflare, workerName } = deployment;
  const { queue, consumer, ours, others } = await read(deployment);
  for (const subscription of ours) plan.add(unsubscribing(deployment, subscription));
  if (!queue) return;
  if (consumer) {
    const apply = (): Promise<void> => cloudflare.deleteConsumer(queue, consumer.consumer_id);
    plan.add({ action: "remove", subject: `consumer of the queue ${workerName}`, apply });
  }
  const isShared =
    others.some((each) => feeds(each, queue)) ||
    Boolean(queue.producers?.length) ||
    queue.consumers?.some((each) => each !== consumer);
  if (isShared) return plan.note(`The queue ${workerName} stays, since something else uses it.`);
  plan.add({
    action: "remove",
    subject: `queue ${workerName}`,
    risk: "Delivery events that still wait in the queue are lost.",
    apply: () => cloudflare.deleteQueue(queue),
  });
}

const unsubscribing = ({ cloudflare }: Deployment, subscription: Subscription): Change => ({
  action: "remove",
  subject: subjectFor(domainOf(subscription)),
  apply: () => cloudflare.deleteSubscription(subscription),
});
