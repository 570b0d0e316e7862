import { within } from "../lib/time.js";
import { Failure } from "./failure.js";

/** As in `node:dns/promises`: each record is a list of strings. With none, it throws `ENOTFOUND` or `ENODATA`. */
export type ResolveTxt = (name: string) => Promise<string[][]>;

/** The TXT records at a name, if any. It throws only a `Failure`. */
export type LookUp = (name: string) => Promise<string[]>;

/** Real mail takes under 15. A Worker on the free plan may make 50 requests in all. */
const MAX_QUERIES = 30;
export const MAX_WAIT_MS = 5000;
const NO_RECORD = ["ENOTFOUND", "ENODATA", "EBADNAME"];

/** DNS for one message: it asks for each name once, and stops at a number of queries and a time for all of them. */
export function limitedLookUp(resolveTxt: ResolveTxt): LookUp {
  const asked = new Map<string, Promise<string[]>>();
  let deadline: number | undefined;
  return async (name) => {
    if (name.length > 253) return [];
    const known = asked.get(name);
    if (known) return known;
    // Another try would need as many, so this is no reason to defer.
    if (asked.size === MAX_QUERIES) throw new Failure("permerror", `it needs more than ${MAX_QUERIES} DNS queries`);
    deadline ??= Date.now() + MAX_WAIT_MS;
    const answer = ask(resolveTxt, name, deadline - Date.now());
    asked.set(name, answer);
    return answer;
  };
}

async function ask(resolveTxt: ResolveTxt, name: string, waitMs: number): Promise<string[]> {
  const noAnswer = (): Failure => new Failure("temperror", `DNS gave no answer for ${name}`);
  if (waitMs <= 0) throw noAnswer();
  try {
    return (await within(waitMs, "DNS", Promise.resolve(resolveTxt(name)))).map((strings) => strings.join(""));
  } catch (error) {
    if (NO_RECORD.includes((error as { code?: string } | undefined)?.code ?? "")) return [];
    throw noAnswer();
  }
}
