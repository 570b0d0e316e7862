import type { ResolveTxt } from "../../core/auth/dns.js";
import { summaryOf } from "../../core/mail/summary.js";
import { signAsTraced } from "../../core/simulation/sign-as-traced.js";
import { createSigner } from "../../core/simulation/signer.js";
import { isTraced } from "../../core/simulation/trace-headers.js";
import { type Deliverable, toMessage } from "./deliver.js";
import { routed, type TestMessage } from "./message.js";

export interface TestSigner {
  /** Takes what `deliver` takes, and signs and seals it so that what its `auth` says can be proven. */
  sign(message: Deliverable): Promise<TestMessage>;
  /** For `verifySender` and `requireProvenSender`. Every domain has this signer's key, and a DMARC record. */
  resolveTxt: ResolveTxt;
}

/**
 * Signs test mail for any domain, and stands in for DNS, so that a proven sender can be tested with no network.
 *
 * @example
 * const signer = createTestSigner();
 * inbox.use(requireProvenSender({ resolveTxt: signer.resolveTxt }));
 * await deliver(inbox, await signer.sign({ from: "ada@example.org", to: "jobs@example.com" }));
 */
export function createTestSigner(): TestSigner {
  const signer = createSigner();
  async function sign(message: Deliverable): Promise<TestMessage> {
    const { raw, envelope } = await toMessage(message);
    // A saved message has no simulated results yet.
    const traced = isTraced(raw) ? raw : routed(raw, envelope, summaryOf(raw).from).raw;
    return { raw: await signAsTraced(traced, await signer), envelope };
  }
  return { sign, resolveTxt: async (name) => (await signer).resolveTxt(name) };
}
