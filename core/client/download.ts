import type { CheckedAccess } from "../admin/access.js";
import type { Bytes } from "../lib/bytes.js";
import { sha256Hex } from "../lib/crypto.js";
import { PosternError } from "../lib/errors.js";
import { whyFetchFailed } from "../lib/http.js";
import { MINUTE } from "../lib/time.js";
import { HASH_HEADER, type Notice, PULL_PATH } from "../protocol/pull.js";
import { authorization } from "./connection.js";

/** Enough for the largest message at a megabit a second. */
const TIMEOUT_MS = 5 * MINUTE;

const failed = (why: string): PosternError =>
  new PosternError("network", `A message could not be fetched from the Worker: ${why}.`);

/** A leased message, checked against its size and hash. Undefined if the lease is over. */
export async function download(access: CheckedAccess, { id, lease, size }: Notice): Promise<Bytes | undefined> {
  const url = new URL(`${PULL_PATH}/messages/${id}/${lease}`, access.url);
  const brokeOff = (error: unknown): never => {
    throw failed(whyFetchFailed(error));
  };
  const init = { headers: authorization(access), redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) } as const;
  const response = await fetch(url, init).catch(brokeOff);
  if (!response.ok) {
    await response.body?.cancel();
    if (response.status === 410) return undefined;
    throw failed(`the answer was ${response.status}`);
  }
  const raw = new Uint8Array(await response.arrayBuffer().catch(brokeOff));
  if (raw.length === size && (await sha256Hex(raw)) === response.headers.get(HASH_HEADER)) return raw;
  throw failed("other bytes came than were stored");
}
