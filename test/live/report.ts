// Tries the steps in order, and says what held, what did not and what was not tried.
import { describeError } from "../../core/lib/errors.js";
import { truncate } from "../../core/lib/text.js";
import { print, progress } from "../../deployer/lib/terminal.js";
import { cleanCommand } from "./account.js";

/** Thrown by a step that can give no answer either way. */
export class NotTried extends Error {}

const HEADINGS = { held: "Held", failed: "Did not hold", untried: "Not tried" };
const LONGEST_DETAIL = 3000;

export class Report {
  /** By each step's function: `{ claim, result, detail }`. */
  #results = new Map();
  #secrets;

  constructor(secrets: Set<string>) {
    this.#secrets = secrets;
  }

  get hasFailure(): boolean {
    return [...this.#results.values()].some(({ result }) => result === "failed");
  }

  async tryAll(steps, site, stop: AbortSignal): Promise<void> {
    for (const [index, [claim, step, ...needs]] of steps.entries()) {
      const lacking = needs.map((need) => this.#results.get(need)).find(({ result }) => result !== "held");
      let outcome = { result: "untried", detail: "The run was interrupted." };
      if (lacking?.result === "untried") outcome = lacking;
      else if (lacking) outcome.detail = `This had to hold first: ${lacking.claim}`;
      else if (!stop.aborted) {
        progress(`${String(index + 1).padStart(2)}/${steps.length} ${claim}`);
        outcome = (await outcomeOf(step, site, stop)) ?? outcome;
        if (outcome.result !== "held") progress(`      ${HEADINGS[outcome.result]}.`);
      }
      this.#results.set(step, { ...outcome, claim });
    }
  }

  finish({ name, domain, isStandIn }, outOfReach: [string, string][], { left, dns }): void {
    const never = outOfReach.map(([claim, detail]) => ({ claim, detail, result: "untried" }));
    const all = [...this.#results.values(), ...never];
    for (const [kind, heading] of Object.entries(HEADINGS)) {
      const these = all.filter(({ result }) => result === kind);
      print(`\n${heading} (${these.length})`);
      for (const [index, { claim, detail }] of these.entries()) {
        print(`  ${claim}`);
        // Steps that were passed over for one reason have it once, below them all.
        if (!detail || (kind === "untried" && detail === these[index + 1]?.detail)) continue;
        print(truncate(hide(detail.trim(), this.#secrets), LONGEST_DETAIL).replace(/^/gm, "      "));
      }
    }
    if (dns.length > 0) print(["\nDNS records that differ from before the run", ...dns].join("\n  "));
    if (left.length === 0) print("\nIt has cleaned up.");
    else print(`${["\nLeft behind", ...left].join("\n  ")}\nTo try again, run: ${cleanCommand(domain, name)}`);
    if (isStandIn) print("This was the stand-in, whose figures are made up. It shows nothing about Cloudflare.");
  }
}

/** The pattern fits each secret that Postern makes, even one that the run never read. */
export const hide = (text: string, secrets: Set<string>): string =>
  [...secrets].reduce((rest, secret) => rest.replaceAll(secret, "[secret]"), text).replace(/[0-9a-f]{64}/g, "[secret]");

/** A step returns what it saw, or throws. Undefined when it was interrupted. */
async function outcomeOf(step, site, stop: AbortSignal) {
  try {
    const seen = await step(site);
    return { result: "held", detail: typeof seen === "string" ? seen : undefined };
  } catch (error) {
    if (stop.aborted) return undefined;
    return { result: error instanceof NotTried ? "untried" : "failed", detail: describeError(error) };
  }
}
