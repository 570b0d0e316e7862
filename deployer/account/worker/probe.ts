import { gatewayHeaders } from "../../../core/config/credentials.js";
import type { App, Secret } from "../../../core/config/targets.js";
import { KiB } from "../../../core/lib/bytes.js";
import { readStart } from "../../../core/lib/http.js";
import { type Diagnosis, diagnose, unreachable } from "../../../core/protocol/diagnose.js";
import { probeHeaders } from "../../../core/protocol/probe.js";
import type { Environment } from "../../project/project.js";

/** Enough of a page to tell what it is. */
const PAGE_BYTES = 256 * KiB;

/** Asks an app, as the Worker would reach it, whether it accepts this secret, and has a mailbox for `to`. */
export async function probe(environment: Environment, app: App, secret: string, to?: string): Promise<Diagnosis> {
  const read = ({ variable }: Secret): string => environment.variable(variable) ?? "";
  try {
    const response = await fetch(app.url, {
      method: "POST",
      headers: { ...gatewayHeaders(app, read), ...(await probeHeaders(secret, to)) },
      body: new Uint8Array(),
      redirect: "manual",
      signal: AbortSignal.timeout(app.timeoutMs),
    });
    return diagnose(app.url, await readStart(response, PAGE_BYTES));
  } catch (error) {
    return unreachable(error);
  }
}
