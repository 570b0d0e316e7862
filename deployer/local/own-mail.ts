// In production, mail that the app sends to one of its own addresses comes back through Email Routing. Local mode does
// the same for a target that keeps its mail, so that one test serves for both. An app could answer itself for ever.
import type { SentRecord } from "../../core/admin/sent.js";
import type { AdminClient } from "../../core/client/client.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { resolveTargets, targetFinder } from "../../core/config/targets.js";
import { compilePattern } from "../../core/mail/pattern.js";
import type { LocalIntake } from "../../core/simulation/email-routing.js";

/** Passes a sent message to the Worker, for each recipient who is routed there and whose mail is kept. */
export async function returnOwnMail(
  { id, envelope: { from }, recipients }: SentRecord,
  config: EnvironmentConfig,
  { client, receive }: { client: AdminClient } & Pick<LocalIntake, "receive">,
): Promise<void> {
  const { addresses = [], catch_all = [] } = config;
  const routes = [...addresses, ...catch_all.map((domain) => `*@${domain}`)].map(compilePattern);
  const targetFor = targetFinder(resolveTargets(config));
  for (const { address: recipient } of recipients) {
    const isKept = routes.some((takes) => takes(recipient)) && targetFor(recipient).kind === "keep";
    if (isKept) await receive({ from, to: recipient }, await client.raw(id));
  }
}
