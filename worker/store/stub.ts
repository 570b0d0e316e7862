import { within } from "../../core/lib/time.js";
import type { Env } from "../env.js";
import { requireBinding } from "../settings.js";
import type { Ledger } from "./ledger/ledger.js";
import { LEDGER_PATIENCE_MS } from "./timing.js";

/** A fresh stub each time: one whose call has failed may stay broken. */
export function ledgerOf(env: Env): DurableObjectStub<Ledger> {
  const namespace = requireBinding(env, "LEDGER");
  // The name is part of the stored format: under another, all records would be out of reach.
  return namespace.get(namespace.idFromName("ledger")) as DurableObjectStub<Ledger>;
}

/** Throws if the ledger takes too long. `waitMs` is how long the call itself is meant to wait. */
export const askLedger = <T>(
  env: Env,
  call: (ledger: DurableObjectStub<Ledger>) => Promise<T>,
  waitMs = 0,
): Promise<T> => within(LEDGER_PATIENCE_MS + waitMs, "The ledger", call(ledgerOf(env)));
