// Has the stand-in run what a deploy gave it.
import { email } from "../support/cloudflare-api/runtimes.js";
import { ENVELOPE, message } from "../support/worker.js";
import { WORKER } from "./site.js";

/** Gives a function that hands the version that is live now a message, past any rule, and gives what the sender is told. */
export async function runUploaded({ cloudflare }, name = WORKER) {
  cloudflare.servesWorkersDev = true;
  const url = await cloudflare.runtimes.urlOf(name);
  return (raw = message(), envelope = {}) => email(url, { ...ENVELOPE, ...envelope }, raw);
}
