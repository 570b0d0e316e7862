// Makes the stand-in ready for a run, and switches on faults: ways in which Cloudflare might differ from what we assume.
import { randomUUID } from "node:crypto";
import { concat, KiB, utf8 } from "../../core/lib/bytes.js";
import { signAsTraced } from "../../core/simulation/sign-as-traced.js";
import { createSigner } from "../../core/simulation/signer.js";
import { PASSING, traceHeaders } from "../../core/simulation/trace-headers.js";
import { answerDnsQuery } from "../../deployer/local/dns-server.js";
import { failure, success } from "../support/cloudflare-api/envelope.js";

export const STAND_IN_DOMAIN = "example.com";

/** Changes what Email Routing does with each message. See `ROUTING`. */
const routes = (changes) => (_, routing) => Object.assign(routing, changes);

/** Has `reply` answer these calls to the API. It is given the way to carry the call out, and the Worker that it names. */
const answers = (method: string, path: RegExp, reply) => (cloudflare) => {
  const { intercept, account } = cloudflare;
  cloudflare.intercept = (call, answer) => {
    const carryOut = () => intercept(call, answer);
    const worker = () => account.workers.get(call.path.split("/").at(-1));
    return call.method === method && path.test(call.path) ? reply(carryOut, worker) : carryOut();
  };
};

const refuses = (method: string, path: RegExp, status: number, code: number, message: string) =>
  answers(method, path, () => failure({ status, code, message }));

const same = (value) => value;
const throwIs = (kind: string) => (outcome) => (outcome.kind === "deferred" ? { ...outcome, kind } : outcome);

/** `asSent` and `asSealed` edit a message before and after it is signed, and `answer` what its sender is told. */
const ROUTING = { addsHeaders: true, cpuMs: 3, asSent: same, asSealed: same, answer: same };

export const FAULTS = {
  "throw-bounces": routes({ answer: throwIs("bounced") }),
  "throw-accepts": routes({ answer: throwIs("accepted") }),
  "no-headers": routes({ addsHeaders: false }),
  "broken-seal": routes({ asSealed: (text) => text.replace("cv=none;", "cv=none; t=1;") }),
  "costly-mail": routes({ cpuMs: 40 }),
  "cuts-large-mail": routes({ asSealed: (text) => text.slice(0, 512 * KiB) }),
  "other-message-id": routes({ asSent: (text) => text.replace(/^Message-ID: </im, "$&other-") }),
  "no-rehearsal": answers("PUT", /-probe$/, (carryOut, worker) =>
    carryOut().finally(() => Object.assign(worker(), { code: worker().code.replace("void rehearse(", "void (") })),
  ),
  "slow-start": answers("PUT", /-probe$/, async (carryOut) => {
    const response = await carryOut();
    return response.ok ? success({ startup_time_ms: 1200 }) : response;
  }),
  "inherits-live": answers("PUT", /-probe$/, (carryOut, worker) => {
    if (worker()) worker().versions[0].bindings = worker().bindings;
    return carryOut();
  }),
  "deaf-tails": ({ logs }) => Object.assign(logs, { deafMs: Number.POSITIVE_INFINITY }),
  "no-stored-logs": answers("POST", /\/telemetry\/query$/, () => success({ events: { events: [] } })),
  "no-analytics": answers("POST", /\/graphql$/, () => Response.json({ data: { viewer: { zones: [] } } })),
  "no-events": ({ runtimes }) => Object.assign(runtimes, { enqueue: async () => {} }),
  "free-plan": refuses("POST", /\/sending\/send/, 403, 10105, "Not entitled"),
  "no-rules": refuses("POST", /\/routing\/rules$/, 422, 2007, "Invalid Input"),
  "stuck-bucket": refuses("DELETE", /\/buckets\/[^/]+$/, 409, 10008, "The bucket is not empty."),
};

const edited = (raw, edit) => Buffer.from(edit(Buffer.from(raw).toString("latin1")), "latin1");

/** Adds a spare zone that can send, whose mail is signed and sealed with keys that the stand-in's DNS has. */
export async function prepareStandIn(cloudflare, faults: string[] = []) {
  const { account, logs, hosts, receive } = cloudflare;
  const zone = account.addZone(STAND_IN_DOMAIN, { sendingDomains: [STAND_IN_DOMAIN] });
  const signer = await createSigner();
  const routing = { ...ROUTING };
  cloudflare.servesWorkersDev = true;
  // It gets a fuller block below.
  account.omitsTraceHeaders = true;
  hosts.set(
    "cloudflare-dns.com",
    async ({ url }) => new Response(await answerDnsQuery(new URL(url), signer.resolveTxt)),
  );

  let isRuleNew = true;
  async function route(envelope, message) {
    if (isRuleNew) {
      isRuleNew = false;
      return { kind: "bounced", reason: "Address does not exist." };
    }
    const trace = traceHeaders({ envelope, helo: "mta.example.org", author: `a@${zone.name}`, checks: PASSING });
    const sent = edited(message, routing.asSent);
    const raw = await (routing.addsHeaders ? signAsTraced(concat([utf8(trace), sent]), signer) : signer.sign(sent));
    const outcome = await receive(envelope, edited(raw, routing.asSealed));
    logs.add(zone.actionFor(envelope.to)?.value?.[0], { rcptTo: envelope.to, cpuTime: routing.cpuMs });
    return routing.answer(outcome);
  }

  cloudflare.receive = async (envelope, message) => {
    if (account.suppressions.some(({ email }) => email === envelope.to))
      return { kind: "bounced", reason: "Suppressed" };
    const outcome = await route(envelope, message);
    if (outcome.kind === "bounced") account.suppressions.push({ id: randomUUID(), email: envelope.to });
    return outcome;
  };
  for (const name of faults) FAULTS[name](cloudflare, routing);
  return zone;
}
