// The part of a configuration that is uploaded with the Worker.
import { INGRESS_SECRET } from "../../../core/config/bindings.js";
import type { AppConfig, EnvironmentConfig } from "../../../core/config/schema.js";
import { isManaged, readsEvents, resolveTargets } from "../../../core/config/targets.js";

/** Whether the Worker must be told which addresses are routed to it and sent from. With events, a rollback reads that. */
export const readsAddresses = (config: EnvironmentConfig): boolean =>
  config.sending || readsEvents(config) || resolveTargets(config).some(isManaged);

export const withoutAddresses = ({
  addresses,
  catch_all,
  send_from,
  reply_address,
  ...others
}: EnvironmentConfig): EnvironmentConfig => others;

/** Leaves out what only the deployer reads, so that a new address does not mean a new upload. */
export function forWorker(given: EnvironmentConfig): EnvironmentConfig {
  const config = readsAddresses(given) ? given : withoutAddresses(given);
  // Naming the ingress secret is the same as naming none, and a second copy would be missed by a rotation.
  const plain = <T extends AppConfig>(app: T): T =>
    app.secret_env === INGRESS_SECRET ? { ...app, secret_env: undefined } : app;
  return { ...plain(config), target: config.target?.map(plain) };
}
