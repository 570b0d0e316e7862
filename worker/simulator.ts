// Stands in for Email Routing, Email Sending and a queue around the shipped Worker. It is never deployed. Miniflare's own
// email trigger would not do: it stops at 1 MiB, refuses a null sender or a missing Message-ID, and can lose a rejection.
import { describeError } from "../core/lib/errors.js";
import { parseJson } from "../core/lib/json.js";
import { SIMULATION_PATH, type Simulation, type SmtpResult } from "../core/simulation/email-routing.js";
import { SENT_MAIL_PATH } from "../core/simulation/outbox.js";
import { bindingError, sendingBinding } from "../core/simulation/sending-binding.js";
import type { Env } from "./env.js";
import worker from "./index.js";
import { carryOver, keep } from "./simulated-outbox.js";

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

/** Hands the Worker one batch of a queue, and gives the delay that it asked for each message, or null where it took it. */
async function simulateQueue(request: Request, env: Env, context: ExecutionContext): Promise<(number | null)[]> {
  const given = await request.json<{ body: unknown; attempts?: number }[]>();
  const delays: (number | null)[] = given.map(() => null);
  const messages = given.map(({ body, attempts = 1 }, at) => ({
    body,
    attempts,
    timestamp: new Date(),
    ack() {},
    retry: ({ delaySeconds = 0 }: QueueRetryOptions = {}) => (delays[at] = delaySeconds),
  }));
  await worker.queue({ messages } as unknown as MessageBatch, env, context);
  return delays;
}

type SimulatedEnv = Env & {
  SIMULATION_TOKEN: string;
  /** Where the stand-in for the `send_email` binding posts each message. A refusal's JSON is its error. With none, mail goes nowhere. */
  SIMULATED_SENDING_URL?: string;
  /** The domains that can send, as JSON. The default is all. */
  SIMULATED_SENDING_DOMAINS?: string;
};

function withSending(env: SimulatedEnv): Env {
  const { SIMULATED_SENDING_URL: url, SIMULATED_SENDING_DOMAINS: domains } = env;
  const binding = sendingBinding(domains ? JSON.parse(domains) : undefined, async ({ envelope, raw }) => {
    if (!url) return;
    const query = new URLSearchParams([["from", envelope.from], ...envelope.to.map((to) => ["to", to])]);
    const response = await fetch(`${url}?${query}`, { method: "POST", body: raw });
    const { code, message = "" } = parseJson<{ code: string; message: string }>(await response.text()) ?? {};
    if (!response.ok) throw bindingError(code, message);
  });
  return { ...env, EMAIL: binding as SendEmail };
}

/** A sender and a client of the outbox are given one URL. Where that is the Worker's, the client is sent on to here. */
let outboxUrl: string | undefined;

/** What local mode can ask for, by the end of the path. */
const CONTROLS: Record<string, (request: Request, env: Env, context: ExecutionContext) => Promise<unknown>> = {
  "": simulate,
  "/queue": simulateQueue,
  "/keep": async (request, env) => keep(await request.formData(), env),
  "/carry-over": async (request, env) => carryOver(await request.formData(), env),
  "/outbox-url": async (request) => (outboxUrl = await request.text()),
};

export default {
  queue: (batch, env, context) => worker.queue(batch, env, context),
  async fetch(request, env, context) {
    // Any web page can aim a request at localhost, but none can know the token.
    const [{ pathname, search }, own] = [new URL(request.url), `${SIMULATION_PATH}/${env.SIMULATION_TOKEN}`];
    const control = pathname.startsWith(own) && CONTROLS[pathname.slice(own.length)];
    if (control) return Response.json(await control(request, env, context));
    if (outboxUrl && pathname.startsWith(SENT_MAIL_PATH)) return Response.redirect(outboxUrl + pathname + search, 307);
    return worker.fetch(request, withSending(env), context);
  },
} satisfies ExportedHandler<SimulatedEnv>;
