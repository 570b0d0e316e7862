// A Worker with managed addresses, and clients for them.
import { AdminClient } from "../../core/client/client.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { startPull } from "./pull.js";
import { message } from "./worker.js";

export const at = (local: string) => `${local}@in.example.com`;

/** By default the one target keeps its mail. */
export async function startManaged(config: EnvironmentConfig = { keep: true }, options = {}) {
  const store = await startPull({ pull: undefined, on_failure: undefined, managed: true, ...config }, options);
  const clientWith = (token: string) => new AdminClient({ url: store.url, token });
  return {
    ...store,
    clientWith,
    /** Makes an address, and a client that has its token. */
    async tenant(local: string, settings = {}) {
      const made = await store.admin.addresses.create({ address: at(local), ...settings });
      return { ...made, client: clientWith(made.token) };
    },
    mail: (local: string, raw = message()) => store.receive(raw, at(local)),
  };
}

export const idsIn = async (client: AdminClient, query = {}) => (await client.list(query)).messages.map(({ id }) => id);
