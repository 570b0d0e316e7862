import { type Bytes, fromUtf8 } from "../../core/lib/bytes.js";
import { sha256Hex } from "../../core/lib/crypto.js";
import { PosternError } from "../../core/lib/errors.js";
import { parseJson } from "../../core/lib/json.js";
import type { Link } from "../../core/protocol/wire.js";
import { readBody, tooLarge } from "./read-body.js";

const TIMEOUT_MS = 60_000;

// The URL is a credential, so no message names it.
const failed = (why: string, cause?: unknown): PosternError =>
  new PosternError("link_failed", `A large message could not be fetched from the Worker: ${why}.`, {
    status: 503,
    hint: "Check that the app can reach the Worker's PUBLIC_URL.",
    cause,
  });

function parseLink(body: Uint8Array): Link {
  const { url, size, sha256 } = parseJson<Link>(fromUtf8(body)) ?? {};
  const isSize = size !== undefined && Number.isSafeInteger(size) && size >= 0;
  const isUrl = typeof url === "string" && /^https?:/.test(url);
  if (isUrl && isSize && typeof sha256 === "string") return { url, size, sha256 };
  throw failed("the link is malformed");
}

/** Fetches the message that a verified link names, and checks that it is the one that was signed for. */
export async function fetchLink(body: Uint8Array, maxBytes: number): Promise<Bytes> {
  const { url, size, sha256 } = parseLink(body);
  if (size > maxBytes) throw tooLarge(maxBytes);

  const response = await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((cause) => {
    throw failed("there was no answer", cause);
  });
  if (response.status !== 200) {
    await response.body?.cancel();
    throw failed(`the answer was ${response.status}`);
  }
  const { bytes } = await readBody(response, size).catch(async (cause) => {
    await response.body?.cancel().catch(() => {});
    throw failed("the download was cut short or too long", cause);
  });
  if (bytes.length !== size || (await sha256Hex(bytes)) !== sha256) throw failed("other bytes came than were signed");
  return bytes;
}
