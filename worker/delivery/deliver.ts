import type { Fault } from "../../core/admin/records.js";
import type { App } from "../../core/config/targets.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { TimedOut } from "../../core/lib/time.js";
import type { Env } from "../env.js";
import { type Attempt, type AttemptResult, resultOfResponse, unanswered } from "./attempt.js";
import { credentialsOf, redact } from "./credentials.js";
import type { Delivery } from "./delivery.js";
import { destinationOf, exchange } from "./exchange.js";
import { formatOf } from "./formats/index.js";
import { NoRoom } from "./memory.js";

/** Posts a delivery, be it the first attempt, a retry or a replay. It never throws: a failure is an attempt too. */
export async function deliver(delivery: Delivery, app: App, env: Env): Promise<Attempt> {
  const startedAt = Date.now();
  const secrets: (string | null)[] = [];
  const finish = (result: AttemptResult): Attempt => ({
    ...result,
    answer: redact(result.answer, secrets),
    startedAt,
    durationMs: Date.now() - startedAt,
  });

  try {
    const format = await formatOf(app);
    const credentials = credentialsOf(app, env);
    secrets.push(credentials.secret, ...Object.values(credentials.headers));

    const post = await format.post(delivery, app, credentials.secret);
    const headers = new Headers(credentials.headers);
    for (const [name, value] of Object.entries(post.headers)) headers.set(name, value);
    secrets.push(headers.get("Authorization"));

    const response = await exchange(destinationOf(app, env), headers, post.body);
    return finish(resultOfResponse(response, { needsVerdict: post.needsVerdict, stopStatus: format.stopStatus }));
  } catch (error) {
    const fault = faultOf(error);
    const hint = error instanceof TimedOut ? " If the app needs longer, raise timeout_seconds." : "";
    const answer = `${fault === "app" ? "No answer from the app: " : ""}${describeError(error)}${hint}`;
    return finish({ ...unanswered(fault, answer), ...(fault === "message" && { verdict: "reject" }) });
  }
}

function faultOf(error: unknown): Fault {
  if (!(error instanceof PosternError)) return "app";
  if (error instanceof NoRoom) return "memory";
  if (error.code === "too_large") return "message";
  return error.code === "configuration" ? "configuration" : "store";
}
