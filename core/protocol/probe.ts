// A signed request with no message, which an inbox answers without running a mailbox.
import { HEADER, MESSAGE_TYPE, sign } from "./wire.js";

/**
 * Whether a mailbox would take a probe's recipient, from the best news to the worst. `some` is for an address that is
 * taken only with a +tag, or for `*@domain` when only certain addresses there are.
 */
export const COVERAGES = ["yes", "some", "unknown", "no"] as const;

export type Coverage = (typeof COVERAGES)[number];

export async function probeHeaders(secret: string, to = "probe@postern.invalid"): Promise<Record<string, string>> {
  const claims = { now: Date.now(), envelope: { from: "", to }, marks: { probe: true } } as const;
  return { ...(await sign(secret, new Uint8Array(), claims)), "Content-Type": MESSAGE_TYPE };
}

/** Undefined from an inbox that is too old to say. */
export const coverageIn = (headers: Headers): Coverage | undefined =>
  COVERAGES.find((word) => word === headers.get(HEADER.mailbox));
