// A signed request with no message, which an inbox answers without running a mailbox.
import { gatewayHeaders } from "../../../core/config/credentials.js";
import type { App, Secret } from "../../../core/config/targets.js";
import { KiB } from "../../../core/lib/bytes.js";
import { readStart } from "../../../core/lib/http.js";
import { type Diagnosis, diagnose, unreachable } from "../../../core/protocol/diagnose.js";
import { MESSAGE_TYPE, sign } from "../../../core/protocol/wire.js";
import type { Environment } from "../../project/project.js";

/** Enough of a page to tell what it is. */
const PAGE_BYTES = 256 * KiB;

/** Asks an app, as the Worker would reach it, whether it accepts this secret. */
export async function probe(environment: Environment, app: App, secret: string): Promise<Diagnosis> {
  const read = ({ variable }: Secret): string => environment.variable(variable) ?? "";
  const body = new Uint8Array();
  const envelope = { from: "", to: "probe@postern.invalid" };
  const signature = await sign(secret, body, { now: Date.now(), envelope, marks: { probe: true } });
  try {
    const response = await fetch(app.url, {
      method: "POST",
      headers: { ...gatewayHeaders(app, read), ...signature, "Content-Type": MESSAGE_TYPE },
      body,
      redirect: "manual",
      signal: AbortSignal.timeout(app.timeoutMs),
    });
    return diagnose(app.url, await readStart(response, PAGE_BYTES));
  } catch (error) {
    return unreachable(error);
  }
}
