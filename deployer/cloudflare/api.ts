// Every call that the deployer makes to Cloudflare. None edits or deletes a DNS record.
import { ApiError, tolerate } from "./api-error.js";
import type { ApiClient, Call } from "./client.js";
import { PERMISSION } from "./permissions.js";
import type { DnsRecord, ReportedBinding, RoutingSettings, Rule, RuleBody, WorkerMetadata, Zone } from "./types.js";

const NO_WORKER = [10007, 10090];
const NO_WORKERS_DEV = 10007;
const NO_BUCKET = 10006;
const BUCKET_EXISTS = 10004;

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
      if (!(error instanceof ApiError && error.code === "authentication")) throw error;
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

  /** The addresses that mail may be forwarded to, once `verified`. */
  destinations(): Promise<{ email?: string; verified?: string | null }[]> {
    const endpoint = this.#account("/email/routing/addresses", PERMISSION.destinations);
    return this.#client.all({ ...endpoint, action: "read the destination addresses" });
  }

  sendingDomains(zone: Zone): Promise<{ name: string; enabled: boolean }[]> {
    const endpoint = { path: `/zones/${zone.id}/email/sending/subdomains`, permission: PERMISSION.sending };
    return this.#client.one({ ...endpoint, action: `read the sending domains of ${zone.name}` });
  }

  /** Undefined when there is no such Worker. */
  async workerBindings(name: string): Promise<ReportedBinding[] | undefined> {
    const call = { ...this.#script(name, "/settings"), action: `read the Worker ${name}` };
    const settings = await this.#client.one<{ bindings?: ReportedBinding[] }>(call).catch(tolerate(...NO_WORKER));
    return settings && (settings.bindings ?? []);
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

  #account(rest: string, permission: string = PERMISSION.workers): Endpoint {
    return { path: `/accounts/${this.accountId}${rest}`, permission };
  }

  #script(name: string, rest = ""): Endpoint {
    return this.#account(`/workers/scripts/${encodeURIComponent(name)}${rest}`);
  }
}
