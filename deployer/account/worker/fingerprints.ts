// Cloudflare never gives a secret back, so the Worker carries fingerprints by which we can tell what it has.
import { scryptSync } from "node:crypto";
import { BINDING } from "../../../core/config/bindings.js";
import type { Binding } from "../../cloudflare/types.js";

export const FINGERPRINTS = "POSTERN_FINGERPRINTS";

export interface Fingerprints {
  code?: string | undefined;
  /** Of the ingress secret that the last rotation replaced. */
  retired?: string | undefined;
  /** Of each secret, by the name of its binding. */
  [binding: string]: string | undefined;
}

/** Slow on purpose: whoever can read the Worker's settings sees it, and a secret may be a mere password. */
export const fingerprint = (value: string): string => scryptSync(value, "postern", 6, { N: 4096 }).toString("hex");

/** The fingerprints of a Worker's secrets once it has these bindings. */
export function fingerprintsAfter(before: Fingerprints, bindings: Binding[]): Fingerprints {
  const after: Fingerprints = {};
  for (const binding of bindings) {
    if (binding.type === "secret_text") after[binding.name] = fingerprint(binding.text);
    if (binding.type === "inherit") after[binding.name] = before[binding.name];
  }
  const isRotated = after[BINDING.secret] !== before[BINDING.secret];
  return { ...after, retired: isRotated ? before[BINDING.secret] : before.retired };
}
