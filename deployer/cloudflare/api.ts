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

type Endpoint = Pick<Call, "path" | "permission" | "query" | "secrets">;

const routing = (zone: Zone, rest = ""): Endpoint => ({
  path: `/zones/${zone.id}/email/routing${rest}`,
  permission: rest.startsWith("/rules") ? PERMISSION.rules : PERMISSION.settings,
});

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
      this.#get("verify the token", { path: `${owner}/tokens/verify` });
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
    return this.#get(`read the Email Routing settings of ${zone.name}`, routing(zone));
  }

  async hasRoutingRecords(zone: Zone, subdomain: string): Promise<boolean> {
    const action = `check Email Routing on ${subdomain}`;
    const endpoint = routing(zone, "/dns");
    const { errors } = await this.#get<{ errors?: unknown[] | null }>(action, endpoint, { subdomain });
    return errors === null || errors?.length === 0;
  }

  enableRouting(zone: Zone, name: string): Promise<unknown> {
    return this.#create(`enable Email Routing for ${name}`, routing(zone, "/dns"), name === zone.name ? {} : { name });
  }

  enablePlusAddressing(zone: Zone): Promise<unknown> {
    return this.#send(`turn on plus-addressing for ${zone.name}`, "PATCH", routing(zone), { support_subaddress: true });
  }

  /** The catch-all is among them. */
  rules(zone: Zone): Promise<Rule[]> {
    return this.#client.all({ ...routing(zone, "/rules"), action: `read the rules of ${zone.name}` });
  }

  catchAll(zone: Zone): Promise<Rule> {
    return this.#get(`read the catch-all of ${zone.name}`, routing(zone, "/rules/catch_all"));
  }

  createRule(zone: Zone, body: RuleBody): Promise<unknown> {
    return this.#create(`create the rule for ${body.matchers[0]?.value}`, routing(zone, "/rules"), body);
  }

  /** The catch-all's id is "catch_all". */
  updateRule(zone: Zone, id: string, body: RuleBody): Promise<unknown> {
    const address = body.matchers[0]?.value ?? `*@${zone.name}`;
    return this.#send(`update the rule for ${address}`, "PUT", routing(zone, `/rules/${id}`), body);
  }

  deleteRule(zone: Zone, id: string): Promise<void> {
    return this.#delete(`delete a rule of ${zone.name}`, routing(zone, `/rules/${id}`));
  }

  /** Newest first. */
  async routingEvents(zone: Zone, since: string): Promise<RoutingEvent[]> {
    const { viewer } = await this.#send<{ viewer: { zones: { emailRoutingAdaptive: RoutingEvent[] }[] } }>(
      `read the routing analytics of ${zone.name}`,
      "POST",
      { path: "/graphql", permission: PERMISSION.analytics },
      { query: ROUTING_EVENTS, variables: { zoneTag: zone.id, start: since, end: new Date().toISOString() } },
    );
    return viewer.zones[0]?.emailRoutingAdaptive ?? [];
  }

  /** The addresses that mail may be forwarded to, once `verified`. */
  destinations(): Promise<{ email?: string; verified?: string | null }[]> {
    const endpoint = this.#account("/email/routing/addresses", PERMISSION.destinations);
    return this.#client.all({ ...endpoint, action: "read the destination addresses" });
  }

  sendingDomains(zone: Zone): Promise<{ name: string; enabled: boolean }[]> {
    const endpoint = { path: `/zones/${zone.id}/email/sending/subdomains`, permission: PERMISSION.sending };
    return this.#get(`read the sending domains of ${zone.name}`, endpoint);
  }

  /** Of the latest version, which may not be live. Undefined when there is no such Worker. */
  async workerBindings(name: string): Promise<ReportedBinding[] | undefined> {
    const settings = await this.#ofWorker<{ bindings?: ReportedBinding[] }>(name, "/settings");
    return settings && (settings.bindings ?? []);
  }

  /** The id of each version that has been live, the present one first. Undefined when there is no such Worker. */
  async liveVersions(name: string): Promise<string[] | undefined> {
    type Deployments = { deployments: { versions: { version_id: string; percentage: number }[] }[] };
    // A gradual deployment, made by hand, has two.
    return (await this.#ofWorker<Deployments>(name, "/deployments"))?.deployments.flatMap(
      ({ versions }) => versions.sort((a, b) => b.percentage - a.percentage)[0]?.version_id ?? [],
    );
  }

  /** The latest 50, newest first. */
  async versions(name: string): Promise<WorkerVersion[]> {
    const action = `list the versions of ${name}`;
    const endpoint = this.#script(name, "/versions");
    return (await this.#get<{ items: WorkerVersion[] }>(action, endpoint, { per_page: "50" })).items;
  }

  async versionBindings(name: string, id: string): Promise<ReportedBinding[]> {
    const action = `read a version of ${name}`;
    const endpoint = this.#script(name, `/versions/${id}`);
    return (
      (await this.#get<{ resources: { bindings?: ReportedBinding[] } }>(action, endpoint)).resources.bindings ?? []
    );
  }

  /** Without `force`, Cloudflare refuses a version that has other secrets. */
  deployVersion(name: string, id: string, force: boolean): Promise<unknown> {
    const endpoint = { ...this.#script(name, "/deployments"), query: force ? { force: "true" } : undefined };
    const body = { strategy: "percentage", versions: [{ version_id: id, percentage: 100 }] };
    return this.#send(`roll back the Worker ${name}`, "POST", endpoint, body);
  }

  createTail(name: string): Promise<{ id: string; url: string }> {
    return this.#send(`follow the log of ${name}`, "POST", this.#script(name, "/tails"));
  }

  deleteTail(name: string, id: string): Promise<void> {
    return this.#delete(`remove the tail of ${name}`, this.#script(name, `/tails/${id}`));
  }

  async storedEvents(name: string, since: string): Promise<{ events: StoredEvent[]; isCut: boolean }> {
    type Found = { events?: { events?: StoredEvent[] } };
    const endpoint = this.#account("/workers/observability/telemetry/query", PERMISSION.logs);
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
      const page = (await this.#send<Found>(`read the log of ${name}`, "POST", endpoint, body)).events?.events ?? [];
      events.push(...page);
      if (page.length < EVENTS_PER_PAGE) return { events, isCut: false };
    }
    return { events, isCut: true };
  }

  async migrationTag(name: string): Promise<string | undefined> {
    type Listed = { id?: string; migration_tag?: string };
    const workers = await this.#get<Listed[]>(`read the migrations of ${name}`, this.#account("/workers/scripts"));
    return workers.find(({ id }) => id === name)?.migration_tag;
  }

  /** Code, settings and secrets go live together, or not at all. */
  async uploadWorker(name: string, metadata: WorkerMetadata, code: string): Promise<void> {
    const body = new FormData();
    body.set("metadata", JSON.stringify(metadata));
    body.set(metadata.main_module, new Blob([code], { type: "application/javascript+module" }), metadata.main_module);
    const secrets = metadata.bindings.flatMap((binding) => (binding.type === "secret_text" ? binding.text : []));
    const endpoint = { ...this.#script(name), query: { bindings_inherit: "strict" }, secrets };
    await this.#send(`upload the Worker ${name}`, "PUT", endpoint, body);
  }

  deleteWorker(name: string): Promise<void> {
    return this.#delete(`delete the Worker ${name}`, this.#script(name));
  }

  /** The account's label under workers.dev, if it has chosen one. */
  async workersDevLabel(): Promise<string | undefined> {
    const action = "read the account's workers.dev subdomain";
    const endpoint = this.#account("/workers/subdomain");
    return (await this.#get<{ subdomain: string }>(action, endpoint).catch(tolerate(NO_WORKERS_DEV)))?.subdomain;
  }

  claimWorkersDevLabel(subdomain: string): Promise<unknown> {
    return this.#send(`claim ${subdomain}.workers.dev`, "PUT", this.#account("/workers/subdomain"), { subdomain });
  }

  async isOnWorkersDev(name: string): Promise<boolean> {
    const endpoint = this.#script(name, "/subdomain");
    return (await this.#get<{ enabled: boolean }>(`read the workers.dev address of ${name}`, endpoint)).enabled;
  }

  setWorkersDev(name: string, enabled: boolean): Promise<unknown> {
    const body = { enabled, previews_enabled: false };
    return this.#send(`set the workers.dev address of ${name}`, "POST", this.#script(name, "/subdomain"), body);
  }

  async hasBucket(name: string): Promise<boolean> {
    const endpoint = this.#account(`/r2/buckets/${name}`, PERMISSION.storage);
    return (await this.#get(`read the bucket ${name}`, endpoint).catch(tolerate(NO_BUCKET))) !== undefined;
  }

  createBucket(name: string): Promise<unknown> {
    const endpoint = this.#account("/r2/buckets", PERMISSION.storage);
    return this.#send(`create the bucket ${name}`, "POST", endpoint, { name }).catch(tolerate(BUCKET_EXISTS));
  }

  async queue(name: string): Promise<Queue | undefined> {
    const queues = await this.#get<Queue[] | null>(`read the queue ${name}`, this.#queues(), { name });
    return queues?.find(({ queue_name }) => queue_name === name);
  }

  createQueue(name: string): Promise<Queue> {
    return this.#create(`create the queue ${name}`, this.#queues(), { queue_name: name });
  }

  deleteQueue({ queue_id, queue_name }: Queue): Promise<void> {
    return this.#delete(`delete the queue ${queue_name}`, this.#queues(`/${queue_id}`));
  }

  createConsumer({ queue_id, queue_name }: Queue, body: ConsumerBody): Promise<unknown> {
    return this.#create(`add the consumer of ${queue_name}`, this.#queues(`/${queue_id}/consumers`), body);
  }

  updateConsumer({ queue_id, queue_name }: Queue, id: string, body: ConsumerBody): Promise<unknown> {
    return this.#send(
      `update the consumer of ${queue_name}`,
      "PUT",
      this.#queues(`/${queue_id}/consumers/${id}`),
      body,
    );
  }

  deleteConsumer({ queue_id, queue_name }: Queue, id: string): Promise<void> {
    return this.#delete(`remove the consumer of ${queue_name}`, this.#queues(`/${queue_id}/consumers/${id}`));
  }

  /** All of the account's, whatever their source. */
  subscriptions(): Promise<Subscription[]> {
    return this.#client.all({ ...this.#subscriptions(), action: "read the event subscriptions" });
  }

  createSubscription(body: Omit<Subscription, "id">): Promise<unknown> {
    return this.#create(`subscribe to the events of ${body.source.domain}`, this.#subscriptions(), body);
  }

  updateSubscription({ id, name }: Subscription, body: Partial<Omit<Subscription, "id" | "source">>): Promise<unknown> {
    return this.#send(`update the subscription "${name}"`, "PATCH", this.#subscriptions(`/${id}`), body);
  }

  deleteSubscription({ id, name }: Subscription): Promise<void> {
    return this.#delete(`delete the subscription "${name}"`, this.#subscriptions(`/${id}`));
  }

  #get<T>(action: string, endpoint: Endpoint, query = endpoint.query): Promise<T> {
    return this.#client.one({ ...endpoint, action, query });
  }

  #send<T>(action: string, method: Call["method"], endpoint: Endpoint, body?: object): Promise<T> {
    return this.#client.one({ ...endpoint, action, method, body });
  }

  /** It is not repeated after a lost answer, which might make a second. */
  #create<T>(action: string, endpoint: Endpoint, body: object): Promise<T> {
    return this.#client.one({ ...endpoint, action, method: "POST", body, once: true });
  }

  /** A deletion that is repeated after a lost answer finds nothing left to delete. */
  async #delete(action: string, endpoint: Endpoint): Promise<void> {
    await this.#send(action, "DELETE", endpoint).catch((error) => {
      if (!(error instanceof ApiError && error.status === 404)) throw error;
    });
  }

  #ofWorker<T>(name: string, rest: string): Promise<T | undefined> {
    return this.#get<T>(`read the Worker ${name}`, this.#script(name, rest)).catch(tolerate(...NO_WORKER));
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
