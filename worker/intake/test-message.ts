import { isSigned } from "../../core/config/credentials.js";
import type { App, Target } from "../../core/config/targets.js";
import { describeError } from "../../core/lib/errors.js";
import { type Diagnosis, diagnose, unreachable } from "../../core/protocol/diagnose.js";
import { probeHeaders } from "../../core/protocol/probe.js";
import { readHeaders, type TestReport, testIdOf } from "../../core/protocol/test-message.js";
import { credentialsOf } from "../delivery/credentials.js";
import type { Delivery } from "../delivery/delivery.js";
import { destinationOf, exchange } from "../delivery/exchange.js";
import type { Env } from "../env.js";

/** For a test message of `postern doctor`, probes its target and says what was seen. Undefined for other mail. */
export async function runTest(
  { envelope, message }: Delivery,
  target: Target,
  env: Env,
): Promise<TestReport | undefined> {
  const secret = env.INGRESS_SECRET?.trim();
  const id = secret && (await testIdOf(secret, envelope.to, message.bytes, Date.now()));
  if (!id) return undefined;
  // An app of any other format would take a probe for broken mail.
  const app = target.kind === "app" && isSigned(target) ? await probe(target, envelope.to, env) : undefined;
  return { id, ...readHeaders(message.bytes), app };
}

async function probe(app: App, recipient: string, env: Env): Promise<Diagnosis> {
  let headers: Headers;
  try {
    const credentials = credentialsOf(app, env);
    headers = new Headers({ ...credentials.headers, ...(await probeHeaders(credentials.secret, recipient)) });
  } catch (error) {
    return { status: "fail", message: "was not called.", fix: describeError(error), secret: "unchecked" };
  }
  return exchange(destinationOf(app, env), headers, []).then((response) => diagnose(app.url, response), unreachable);
}
