import type {
  AddressChanges,
  AddressPage,
  AddressQuery,
  AddressRequest,
  AddressWithToken,
  ManagedAddress,
} from "../admin/addresses.js";
import { BATCH_SIZE } from "../admin/records.js";
import { backoffMs, MINUTE, pause } from "../lib/time.js";
import { searchOf, type WorkerApi } from "./api.js";
import { POLLING, wholeAddress } from "./wait.js";

/** How long `close` waits for an erasure. */
const ERASURE_PATIENCE_MS = MINUTE;

/** The managed addresses of a Worker. All of this needs the admin token. */
export class AddressClient {
  readonly #api: WorkerApi;

  constructor(api: WorkerApi) {
    this.#api = api;
  }

  /** The address gets mail from this moment on. Keep its token: it cannot be shown again. */
  create(request: AddressRequest): Promise<AddressWithToken> {
    return this.#api.post("/addresses", request);
  }

  /** The open addresses, all of them unless there is a `limit`. */
  async list({ limit = Number.POSITIVE_INFINITY, cursor = null, ...query }: AddressQuery = {}): Promise<AddressPage> {
    const found: AddressPage = { addresses: [], cursor };
    do {
      const wanted = Math.min(limit - found.addresses.length, BATCH_SIZE);
      const page = await this.#api.json<AddressPage>(
        `/addresses?${searchOf({ ...query, cursor: found.cursor, limit: wanted })}`,
      );
      found.addresses.push(...page.addresses);
      found.cursor = page.cursor;
    } while (found.cursor && found.addresses.length < limit);
    return found;
  }

  async show(address: string): Promise<ManagedAddress> {
    return this.#api.json(pathOf(address));
  }

  async update(address: string, changes: AddressChanges): Promise<ManagedAddress> {
    return this.#api.post(pathOf(address), changes, "PATCH");
  }

  /** The old token stops working at once. */
  async rotateToken(address: string): Promise<AddressWithToken> {
    return this.#api.post(`${pathOf(address)}/token`, {});
  }

  /**
   * From now on its mail bounces, and its token opens nothing. With `erase` its mail is deleted too, and the status is
   * `erased` once that is done. If that takes over a minute it is still `erasing`, and the Worker goes on by itself.
   */
  async close(address: string, options: { erase?: boolean | undefined } = {}): Promise<ManagedAddress> {
    const deadline = Date.now() + ERASURE_PATIENCE_MS;
    const closed = await this.#api.post<ManagedAddress>(`${pathOf(address)}/close`, options);
    let latest = closed;
    for (let looks = 1; options.erase && latest.status === "erasing" && Date.now() < deadline; looks++) {
      await pause(backoffMs(POLLING, looks));
      latest = await this.show(address);
    }
    // If it has been made again meanwhile, that says nothing of this one.
    return latest.createdAt === closed.createdAt ? latest : closed;
  }
}

const pathOf = (address: string): string => `/addresses/${encodeURIComponent(wholeAddress(address, "The address"))}`;
