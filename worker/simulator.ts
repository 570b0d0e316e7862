// Stands in for Email Routing around the shipped Worker. It is never deployed. Miniflare's own email trigger would
// not do: it stops at 1 MiB, refuses a null sender or a missing Message-ID, and can lose a rejection.
import { describeError } from "../core/lib/errors.js";
import { SIMULATION_PATH, type Simulation, type SmtpResult } from "../core/simulation/email-routing.js";
import type { Env } from "./env.js";
import worker from "./index.js";

export * from "./index.js";

async function simulate(request: Request, env: Env, context: ExecutionContext): Promise<Simulation> {
  const query = new URL(request.url).searchParams;
  let outcome: SmtpResult = { kind: "accepted" };
  const forwarded: string[] = [];
  const message = {
    from: query.get("from") ?? "",
    to: query.get("to") ?? "",
    raw: request.body ?? new Blob([]).stream(),
    rawSize: Number(query.get("rawSize") ?? request.headers.get("Content-Length")),
    canBeForwarded: query.get("canBeForwarded") !== "false",
    setReject(reason: string): void {
      outcome = { kind: "bounced", reason };
    },
    async forward(to: string): Promise<void> {
      const error = query.get("forwardError");
      if (error) throw new Error(error);
      forwarded.push(to);
      outcome = { kind: "accepted", forwardedTo: forwarded.join(", ") };
    },
  };
  let entry: unknown;
  try {
    // Only the members that the Worker uses are simulated.
    entry = await worker.email(message as unknown as ForwardableEmailMessage, env, context);
  } catch (error) {
    outcome = { kind: "deferred", reason: describeError(error) };
    entry = (error as Error).cause;
  }
  // With its upload cut off, the caller would never read the outcome.
  if (!message.raw.locked) await message.raw.pipeTo(new WritableStream());
  return { outcome, entry: entry as Simulation["entry"] };
}

export default {
  async fetch(request, env, context) {
    // Any web page can aim a request at localhost, but none can know the token.
    const isSimulation = new URL(request.url).pathname === `${SIMULATION_PATH}/${env.SIMULATION_TOKEN}`;
    return isSimulation ? Response.json(await simulate(request, env, context)) : worker.fetch(request, env, context);
  },
} satisfies ExportedHandler<Env & { SIMULATION_TOKEN: string }>;
