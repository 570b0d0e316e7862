import type { Env } from "../env.js";
import { requireBinding } from "../settings.js";
import type { Ledger } from "./ledger/ledger.js";

/** A fresh stub each time: one whose call has failed may stay broken. */
export function ledgerOf(env: Env): DurableObjectStub<Ledger> {
  const namespace = requireBinding(env, "LEDGER");
  // The name is part of the stored format: under another, all records would be out of reach.
  return namespace.get(namespace.idFromName("ledger")) as DurableObjectStub<Ledger>;
}
