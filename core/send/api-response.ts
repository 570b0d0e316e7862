// What an answer of the sending API means, and what the lack of one does.

import { isLoopback, retryAfterMs } from "../lib/http.js";
import { parseJson } from "../lib/json.js";
import { oneLine, truncate } from "../lib/text.js";
import type { RefusalNote } from "./api-answer.js";
import { listIds } from "./references.js";
import { HINTS, outcomeUnknown, SendError } from "./send-error.js";
import type { SendResult } from "./transport.js";

interface ApiBody {
  success?: unknown;
  result?: Record<string, unknown> | null;
  errors?: ({ code?: number; message?: string } | null)[];
  postern?: RefusalNote;
  error?: unknown;
}

/** These numbers mean other things in Cloudflare's other APIs. */
const HINT_BY_CODE: Record<number, string> = {
  10103: "This kind of token cannot send. Create an API token with the permission Email Sending: Edit.",
  10105: "This account has no Email Sending. Check its plan in Cloudflare's dashboard.",
  10200: HINTS.size,
  10203: HINTS.domain,
  10207: HINTS.suspended,
};

export function readResponse({ ok, status, headers }: Response, text: string, token: string): SendResult {
  const { success, result, errors, error, postern } = parseJson<ApiBody>(text) ?? {};
  if (ok && success === true) return readResult(result ?? {});

  // Before a Worker gets to its sending routes, it answers as its admin API does.
  const isEarly = typeof error === "string" && [401, 403, 404].includes(status);
  const note = postern ?? (isEarly ? { maybeSent: false, mayPass: false } : undefined);
  const problems = Array.isArray(errors) ? errors : [];
  const cloudflareCode = problems[0]?.code;
  const complaints = isEarly ? error : problems.flatMap((problem) => problem?.message ?? []).join("; ");
  const said = truncate(oneLine(complaints.replaceAll(token, "[token]")), 300);
  const message = `${note ? "The Worker" : "Cloudflare"} answered ${status}${said ? `: ${said.replace(/\.$/, "")}` : ""}.`;
  const waitMs = retryAfterMs(headers.get("Retry-After"), Date.now());
  const details = { status, cloudflareCode, retryAfterSeconds: waitMs && Math.ceil(waitMs / 1000) };
  // A Worker's words name the fix, and it knows whether the message may have gone.
  if (note?.maybeSent) throw outcomeUnknown("server", message, { ...details, ...note });
  if (note) throw new SendError(status >= 500 ? "server" : meaningOf(status)[0], message, { ...details, ...note });
  if (status >= 500 || status === 408) throw outcomeUnknown("server", message, details);
  if (ok && success !== false) throw outcomeUnknown("server", "The answer was not the sending API's.", details);

  const [code, hint] = meaningOf(status);
  throw new SendError(code, message, { ...details, hint: HINT_BY_CODE[cloudflareCode ?? 0] ?? hint });
}

function readResult(result: Record<string, unknown>): SendResult {
  const { id, status, reason } = result;
  const list = (name: string): string[] => [result[name]].flat().filter((entry) => typeof entry === "string");
  return {
    messageId: listIds(list("message_id"))[0],
    delivered: list("delivered"),
    queued: list("queued"),
    bounced: list("permanent_bounces"),
    suppressed: list("suppressed_recipients"),
    ...(typeof id === "string" && ({ id, status, reason } as Pick<SendResult, "id" | "status" | "reason">)),
  };
}

function meaningOf(status: number): [SendError["code"], hint: string] {
  if (status === 401) return ["authentication", "Check that the API token is whole and has not expired."];
  if (status === 403)
    return ["authentication", "Check the account id, and give the token Email Sending: Edit on that account."];
  if (status === 429) return ["rate_limit", HINTS.rate];
  if (status === 413) return ["validation", HINTS.size];
  const isMisdirected = status === 404 || status === 405 || (status >= 300 && status < 400);
  return isMisdirected ? ["configuration", "Check the account id and the base URL."] : ["validation", HINTS.message];
}

/** Errors that come before the first byte of a request, as Node and Bun name them. */
const NEVER_CONNECTED =
  /^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT|ConnectionRefused|FailedToOpenSocket)$|CERT|^UNABLE_TO_VERIFY/;

interface NetworkError {
  code?: unknown;
  syscall?: string;
  /** One for each of the host's addresses. */
  errors?: NetworkError[];
  cause?: NetworkError;
}

const neverConnected = ({ code, syscall, errors }: NetworkError): boolean =>
  syscall === "connect" || NEVER_CONNECTED.test(String(code)) || (errors?.every(neverConnected) ?? false);

export function networkFailure(cause: unknown, url: URL): SendError {
  const { host } = url;
  const error = (cause as NetworkError | undefined)?.cause ?? (cause as NetworkError | undefined) ?? {};
  const why = typeof error.code === "string" ? ` (${error.code})` : "";
  if (!neverConnected(error)) return outcomeUnknown("network", `The connection to ${host} failed${why}.`, { cause });
  return new SendError("network", `Could not connect to ${host}${why}.`, {
    hint: `Nothing was sent. ${isLoopback(url) ? "Is `postern dev` running, and on that port?" : "Check the network, and try again."}`,
    cause,
  });
}
