// Every call that the deployer makes to Cloudflare. None edits or deletes a DNS record.
import { ApiError, tolerate } from "./api-error.js";
import type { ApiClient, Call } from "./client.js";
import { PERMISSION } from "./permissions.js";
import type {
  ConsumerBody,
  DnsRecord,
  Queue,
  ReportedBinding,
  RoutingEvent,
  RoutingSettings,
  Rule,
  RuleBody,
  StoredEvent,
  Subscription,
  WorkerMetadata,
  WorkerVersion,
  Zone,
} from "./types.js";

const NO_WORKER = [10007, 10090];
const NO_WORKERS_DEV = 10007;
const NO_BUCKET = 10006;
const BUCKET_EXISTS = 10004;

/** The most events that are read of a log, or of a zone's analytics. */
export const MOST_EVENTS = 10_000;
const EVENTS_PER_PAGE = 500;

const ROUTING_EVENTS = `query ($zoneTag: string!, $start: Time!, $end: Time!) {
  viewer { zones(filter: { zoneTag: $zoneTag }) {
    emailRoutingAdaptive(
      filter: { datetime_geq: $start, datetime_leq: $end }, limit: ${MOST_EVENTS}, orderBy: [datetime_DESC]
    ) { datetime status action errorDetail messageId from to subject spf dkim dmarc }
  } }
}`;

type Endpoint = Pick<Call, "path" | "permission">;

const routing = (zone: Zone, rest = ""): Endpoint => ({
  path: `/zones/${zone.id}/email/routing${rest}`,
  permission: rest.startsWith("/rules") ? PERMISSION.rules : PERMISSION.settings,
});

/** A deletion that is repeated after a lost answer finds nothing left to delete. */
function tolerateGone(error: unknown): void {
  if (!(error instanceof ApiError && error.status === 404)) throw error;
}

export const listZones = (client: ApiClient, query: Record<string, string> = {}): Promise<Zone[]> =>
  client.all({ action: "list the zones", permission: PERMISSION.zones, path: "/zones", query });

/** One account, seen with one token. */
export class Cloudflare {
  readonly accountId: string;
  readonly #client: ApiClient;

  constructor(client: ApiClient, accountId: string) {
    this.#client = client;
    this.accountId = accountId;
  }

  /** Each kind of token is unknown to the other kind's endpoint. */
  async verifyToken(): Promise<{ kind: "user" | "account"; status: string }> {
    const verify = (owner: string): Promise<{ status: string }> =>
      this.#client.one({ action: "verify the token", path: `${owner}/tokens/verify` });
    try {
      return { kind: "user", status: (await verify("/user")).status };
    } catch (error) {
      if (!(error instanceof ApiError && error.isDenied)) throw error;
      return { kind: "account", status: (await verify(`/accounts/${this.accountId}`)).status };
    }
  }

  zones(name?: string): Promise<Zone[]> {
    return listZones(this.#client, { "account.id": this.accountId, ...(name && { name }) });
  }

  dnsRecords(zone: Zone, name: string): Promise<DnsRecord[]> {
    const endpoint = { path: `/zones/${zone.id}/dns_records`, permission: PERMISSION.dns };
    return this.#client.all({ ...endpoint, action: `read the DNS records of ${name}`, query: { "name.exact": name } });
  }

  routingSettings(zone: Zone): Promise<RoutingSettings> {
    return this.#client.one({ ...routing(zone), action: `read the Email Routing settings of ${zone.name}` });
  }

  async hasRoutingRecords(zone: Zone, subdomain: string): Promise<boolean> {
    const call = { ...routing(zone, "/dns"), action: `check Email Routing on ${subdomain}`, query: { subdomain } };
    const { errors } = await this.#client.one<{ errors?: unknown[] | null }>(call);
    return errors === null || errors?.length === 0;
  }

  async enableRouting(zone: Zone, name: string): Promise<void> {
    const body = name === zone.name ? {} : { name };
    const action = `enable Email Routing for ${name}`;
    await this.#client.one({ ...routing(zone, "/dns"), action, method: "POST", body, once: true });
  }

  async enablePlusAddressing(zone: Zone): Promise<void> {
    const action = `turn on plus-addressing for ${zone.name}`;
    await this.#client.one({ ...routing(zone), action, method: "PATCH", body: { support_subaddress: true } });
  }

  /** The catch-all is among them. */
  rules(zone: Zone): Promise<Rule[]> {
    return this.#client.all({ ...routing(zone, "/rules"), action: `read the rules of ${zone.name}` });
  }

  catchAll(zone: Zone): Promise<Rule> {
    return this.#client.one({ ...routing(zone, "/rules/catch_all"), action: `read the catch-all of ${zone.name}` });
  }

  async createRule(zone: Zone, body: RuleBody): Promise<void> {
    const action = `create the rule for ${body.matchers[0]?.value}`;
    await this.#client.one({ ...routing(zone, "/rules"), action, method: "POST", body, once: true });
  }

  /** The catch-all's id is "catch_all". */
  async updateRule(zone: Zone, id: string, body: RuleBody): Promise<void> {
    const action = `update the rule for ${body.matchers[0]?.value ?? `*@${zone.name}`}`;
    await this.#client.one({ ...routing(zone, `/rules/${id}`), action, method: "PUT", body });
  }

  async deleteRule(zone: Zone, id: string): Promise<void> {
    const action = `delete a rule of ${zone.name}`;
    await this.#client.one({ ...routing(zone, `/rules/${id}`), action, method: "DELETE" }).catch(tolerateGone);
  }

  /** Newest first. */
  async routingEvents(zone: Zone, since: string): Promise<RoutingEvent[]> {
    const { viewer } = await this.#client.one<{ viewer: { zones: { emailRoutingAdaptive: RoutingEvent[] }[] } }>({
      action: `read the routing analytics of ${zone.name}`,
      permission: PERMISSION.analytics,
      method: "POST",
      path: "/graphql",
      body: { query: ROUTING_EVENTS, variables: { zoneTag: zone.id, start: since, end: new Date().toISOString() } },
    });
    return viewer.zones[0]?.emailRoutingAdaptive ?? [];
  }

  /** The addresses that mail may be forwarded to, once `verified`. */
  destinations(): Promise<{ email?: string; verified?: string | null }[]> {
    const endpoint = this.#account("/email/routing/addresses", PERMISSION.destinations);
    return this.#client.all({ ...endpoint, action: "read the destination addresses" });
  }

  sendingDomains(zone: Zone): Promise<{ name: string; enabled: boolean }[]> {
    const endpoint = { path: `/zones/${zone.id}/email/sending/subdomains`, permission: PERMISSION.sending };
    return this.#client.one({ ...endpoint, action: `read the sending domains of ${zone.name}` });
  }

  /** Of the latest version, which may not be live. Undefined when there is no such Worker. */
  async workerBindings(name: string): Promise<ReportedBinding[] | undefined> {
    const call = { ...this.#script(name, "/settings"), action: `read the Worker ${name}` };
    const settings = await this.#client.one<{ bindings?: ReportedBinding[] }>(call).catch(tolerate(...NO_WORKER));
    return settings && (settings.bindings ?? []);
  }

  /** The id of each version that has been live, the present one first. Undefined when there is no such Worker. */
  async liveVersions(name: string): Promise<string[] | undefined> {
    type Deployments = { deployments: { versions: { version_id: string; percentage: number }[] }[] };
    const call = { ...this.#script(name, "/deployments"), action: `read the Worker ${name}` };
    const found = await this.#client.one<Deployments>(call).catch(tolerate(...NO_WORKER));
    // A gradual deployment, made by hand, has two.
    return found?.deployments.flatMap(
      ({ versions }) => versions.sort((a, b) => b.percentage - a.percentage)[0]?.version_id ?? [],
    );
  }

  /** The latest 50, newest first. */
  async versions(name: string): Promise<WorkerVersion[]> {
    const call = {
      ...this.#script(name, "/versions"),
      action: `list the versions of ${name}`,
      query: { per_page: "50" },
    };
    return (await this.#client.one<{ items: WorkerVersion[] }>(call)).items;
  }

  async versionBindings(name: string, id: string): Promise<ReportedBinding[]> {
    const call = { ...this.#script(name, `/versions/${id}`), action: `read a version of ${name}` };
    return (await this.#client.one<{ resources: { bindings?: ReportedBinding[] } }>(call)).resources.bindings ?? [];
  }

  /** Without `force`, Cloudflare refuses a version that has other secrets. */
  async deployVersion(name: string, id: string, force: boolean): Promise<void> {
    await this.#client.one({
      ...this.#script(name, "/deployments"),
      action: `roll back the Worker ${name}`,
      method: "POST",
      query: force ? { force: "true" } : undefined,
      body: { strategy: "percentage", versions: [{ version_id: id, percentage: 100 }] },
    });
  }

  createTail(name: string): Promise<{ id: string; url: string }> {
    return this.#client.one({ ...this.#script(name, "/tails"), action: `follow the log of ${name}`, method: "POST" });
  }

  async deleteTail(name: string, id: string): Promise<void> {
    const call = { ...this.#script(name, `/tails/${id}`), action: `remove the tail of ${name}` };
    await this.#client.one({ ...call, method: "DELETE" }).catch(tolerateGone);
  }

  async storedEvents(name: string, since: string): Promise<{ events: StoredEvent[]; isCut: boolean }> {
    const call = {
      ...this.#account("/workers/observability/telemetry/query", PERMISSION.logs),
      action: `read the log of ${name}`,
    };
    const query = {
      queryId: "postern-logs",
      view: "events",
      timeframe: { from: Date.parse(since), to: Date.now() },
      limit: EVENTS_PER_PAGE,
      parameters: { filters: [{ key: "$metadata.service", operation: "eq", type: "string", value: name }] },
    };
    const events: StoredEvent[] = [];
    while (events.length < MOST_EVENTS) {
      const offset = events.at(-1)?.$metadata.id;
      const body = { ...query, ...(offset && { offset, offsetDirection: "next" }) };
      const found = await this.#client.one<{ events?: { events?: StoredEvent[] } }>({ ...call, method: "POST", body });
      const page = found.events?.events ?? [];
      events.push(...page);
      if (page.length < EVENTS_PER_PAGE) return { events, isCut: false };
    }
    return { events, isCut: true };
  }

  async migrationTag(name: string): Promise<string | undefined> {
    const call = { ...this.#account("/workers/scripts"), action: `read the migrations of ${name}` };
    const workers = await this.#client.one<{ id?: string; migration_tag?: string }[]>(call);
    return workers.find(({ id }) => id === name)?.migration_tag;
  }

  /** Code, settings and secrets go live together, or not at all. */
  async uploadWorker(name: string, metadata: WorkerMetadata, code: string): Promise<void> {
    const body = new FormData();
    body.set("metadata", JSON.stringify(metadata));
    body.set(metadata.main_module, new Blob([code], { type: "application/javascript+module" }), metadata.main_module);
    await this.#client.one({
      ...this.#script(name),
      action: `upload the Worker ${name}`,
      method: "PUT",
      query: { bindings_inherit: "strict" },
      body,
      secrets: metadata.bindings.flatMap((binding) => (binding.type === "secret_text" ? binding.text : [])),
    });
  }

  async deleteWorker(name: string): Promise<void> {
    const action = `delete the Worker ${name}`;
    await this.#client.one({ ...this.#script(name), action, method: "DELETE" }).catch(tolerateGone);
  }

  /** The account's label under workers.dev, if it has chosen one. */
  async workersDevLabel(): Promise<string | undefined> {
    const call = { ...this.#account("/workers/subdomain"), action: "read the account's workers.dev subdomain" };
    return (await this.#client.one<{ subdomain: string }>(call).catch(tolerate(NO_WORKERS_DEV)))?.subdomain;
  }

  async claimWorkersDevLabel(subdomain: string): Promise<void> {
    const call = { ...this.#account("/workers/subdomain"), action: `claim ${subdomain}.workers.dev` };
    await this.#client.one({ ...call, method: "PUT", body: { subdomain } });
  }

  async isOnWorkersDev(name: string): Promise<boolean> {
    const call = { ...this.#script(name, "/subdomain"), action: `read the workers.dev address of ${name}` };
    return (await this.#client.one<{ enabled: boolean }>(call)).enabled;
  }

  async setWorkersDev(name: string, enabled: boolean): Promise<void> {
    const action = `set the workers.dev address of ${name}`;
    const body = { enabled, previews_enabled: false };
    await this.#client.one({ ...this.#script(name, "/subdomain"), action, method: "POST", body });
  }

  async hasBucket(name: string): Promise<boolean> {
    const call = { ...this.#account(`/r2/buckets/${name}`, PERMISSION.storage), action: `read the bucket ${name}` };
    return (await this.#client.one(call).catch(tolerate(NO_BUCKET))) !== undefined;
  }

  async createBucket(name: string): Promise<void> {
    const call = { ...this.#account("/r2/buckets", PERMISSION.storage), action: `create the bucket ${name}` };
    await this.#client.one({ ...call, method: "POST", body: { name } }).catch(tolerate(BUCKET_EXISTS));
  }

  async queue(name: string): Promise<Queue | undefined> {
    const call = { ...this.#queues(), action: `read the queue ${name}`, query: { name } };
    return (await this.#client.one<Queue[] | null>(call))?.find(({ queue_name }) => queue_name === name);
  }

  createQueue(name: string): Promise<Queue> {
    const call = { ...this.#queues(), action: `create the queue ${name}` };
    return this.#client.one({ ...call, method: "POST", body: { queue_name: name }, once: true });
  }

  async deleteQueue({ queue_id, queue_name }: Queue): Promise<void> {
    const call = { ...this.#queues(`/${queue_id}`), action: `delete the queue ${queue_name}` };
    await this.#client.one({ ...call, method: "DELETE" }).catch(tolerateGone);
  }

  async createConsumer({ queue_id, queue_name }: Queue, body: ConsumerBody): Promise<void> {
    const call = { ...this.#queues(`/${queue_id}/consumers`), action: `add the consumer of ${queue_name}` };
    await this.#client.one({ ...call, method: "POST", body, once: true });
  }

  async updateConsumer({ queue_id, queue_name }: Queue, id: string, body: ConsumerBody): Promise<void> {
    const call = { ...this.#queues(`/${queue_id}/consumers/${id}`), action: `update the consumer of ${queue_name}` };
    await this.#client.one({ ...call, method: "PUT", body });
  }

  async deleteConsumer({ queue_id, queue_name }: Queue, id: string): Promise<void> {
    const call = { ...this.#queues(`/${queue_id}/consumers/${id}`), action: `remove the consumer of ${queue_name}` };
    await this.#client.one({ ...call, method: "DELETE" }).catch(tolerateGone);
  }

  /** All of the account's, whatever their source. */
  subscriptions(): Promise<Subscription[]> {
    return this.#client.all({ ...this.#subscriptions(), action: "read the event subscriptions" });
  }

  async createSubscription(body: Omit<Subscription, "id">): Promise<void> {
    const action = `subscribe to the events of ${body.source.domain}`;
    await this.#client.one({ ...this.#subscriptions(), action, method: "POST", body, once: true });
  }

  async updateSubscription(
    { id, name }: Subscription,
    body: Partial<Omit<Subscription, "id" | "source">>,
  ): Promise<void> {
    const call = { ...this.#subscriptions(`/${id}`), action: `update the subscription "${name}"` };
    await this.#client.one({ ...call, method: "PATCH", body });
  }

  async deleteSubscription({ id, name }: Subscription): Promise<void> {
    const call = { ...this.#subscriptions(`/${id}`), action: `delete the subscription "${name}"` };
    await this.#client.one({ ...call, method: "DELETE" }).catch(tolerateGone);
  }

  #queues(rest = ""): Endpoint {
    return this.#account(`/queues${rest}`, PERMISSION.queues);
  }

  #subscriptions(rest = ""): Endpoint {
    return this.#account(`/event_subscriptions/subscriptions${rest}`, PERMISSION.queues);
  }

  #account(rest: string, permission: string = PERMISSION.workers): Endpoint {
    return { path: `/accounts/${this.accountId}${rest}`, permission };
  }

  #script(name: string, rest = ""): Endpoint {
    return this.#account(`/workers/scripts/${encodeURIComponent(name)}${rest}`);
  }
}
