// Cloudflare's sending API, for local mode and the test kit. It hands each message over instead of delivering it.

import { ApiRefusal, successResponse } from "../send/api-answer.js";
import { readSend, readSendRaw } from "../send/api-request.js";
import { newMessageId, withMessageId } from "../send/compose.js";
import type { SentMessage } from "./outbox.js";

/** Answers a request as Cloudflare would, whatever its account and token. */
export async function sendingApi(
  request: Request,
  keep: (message: SentMessage) => Promise<unknown>,
): Promise<Response> {
  const [, method] = /\/accounts\/[^/]+\/email\/sending\/(send|send_raw)$/.exec(new URL(request.url).pathname) ?? [];
  try {
    if (!method || request.method !== "POST") {
      throw new ApiRefusal("notFound", "The outbox has only POST /accounts/ID/email/sending/send and send_raw");
    }
    const body = await request.json().catch(() => undefined);
    const { from, recipients, raw } = method === "send" ? readSend(body) : readSendRaw(body);
    const messageId = newMessageId(from);
    await keep({ envelope: { from, to: recipients }, raw: withMessageId(raw, messageId) });
    return successResponse({ messageId, delivered: recipients, queued: [], bounced: [], suppressed: [] });
  } catch (error) {
    if (error instanceof ApiRefusal) return error.response();
    throw error;
  }
}
