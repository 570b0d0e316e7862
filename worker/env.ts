import type { BINDING } from "../core/config/bindings.js";

/** The Worker's bindings. The first two are enough. */
export interface Env {
  [BINDING.url]?: string;
  [BINDING.secret]?: string;
  [BINDING.config]?: string | object;
  [secret: `SECRET_${string}`]: string | undefined;
  [BINDING.owner]?: string;
  [BINDING.service]?: Fetcher;
  [BINDING.dnsUrl]?: string;

  [BINDING.offload]?: DurableObjectNamespace<Rpc.DurableObjectBranded>;

  [BINDING.bucket]?: R2Bucket;
  [BINDING.formerBucket]?: R2Bucket;
  [BINDING.ledger]?: DurableObjectNamespace<Rpc.DurableObjectBranded>;
  [BINDING.adminToken]?: string;
  [BINDING.sendToken]?: string;
  [BINDING.email]?: SendEmail;
  [BINDING.publicUrl]?: string;
  [BINDING.recordOnly]?: string;
}

export const hasStore = (env: Env): boolean => Boolean(env.MAIL && env.LEDGER);
