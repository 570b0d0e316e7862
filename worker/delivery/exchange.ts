import { type App, DEFAULT_TARGET } from "../../core/config/targets.js";
import { type ResponseStart, readStart } from "../../core/lib/http.js";
import { TimedOut } from "../../core/lib/time.js";
import { VERSION } from "../../core/lib/version.js";
import { ANSWER_BYTES } from "../../core/protocol/wire.js";
import type { Env } from "../env.js";
import { bodyOf } from "./streams.js";

interface Destination {
  url: string;
  timeoutMs: number;
  service?: Fetcher | undefined;
}

/** Not `app.service`: under Wrangler, the binding alone is enough. */
export const destinationOf = ({ name, url, timeoutMs }: App, env: Env): Destination => ({
  url,
  timeoutMs,
  service: name === DEFAULT_TARGET ? env.APP : undefined,
});

/** One POST and its answer, under one deadline. Throws when no answer comes. */
export async function exchange(to: Destination, headers: Headers, body: Iterable<Uint8Array>): Promise<ResponseStart> {
  if (!headers.has("User-Agent")) headers.set("User-Agent", `Postern/${VERSION}`);
  const controller = new AbortController();
  const giveUp = (): void => controller.abort(new TimedOut(`The request took over ${to.timeoutMs / 1000} s.`));
  const timer = setTimeout(giveUp, to.timeoutMs);
  // A followed redirect becomes a GET, and a login page's 200 would pass for delivery.
  const init = { method: "POST", headers, body: bodyOf(body), redirect: "manual", signal: controller.signal };
  try {
    return await readStart(await (to.service ? to.service.fetch(to.url, init) : fetch(to.url, init)), ANSWER_BYTES);
  } catch (error) {
    throw controller.signal.reason ?? error;
  } finally {
    clearTimeout(timer);
    // Ends whatever is left of the upload.
    if (!(init.body instanceof Uint8Array)) controller.abort();
  }
}
