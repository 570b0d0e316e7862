// The answers of Cloudflare's sending API, for those who serve it: the Worker, local mode and the test kit.
import { oneLine, truncate } from "../lib/text.js";
import type { SendResult } from "./transport.js";

export const SENDING_API_PATH = "/client/v4";

/** Cloudflare's status and code for each refusal. The words are ours, and say more than its own. */
const REFUSALS = {
  schema: [400, 10001],
  tooBig: [400, 10200],
  invalid: [400, 10202],
  badToken: [401, 10101],
  forbidden: [403, 10102],
  notEntitled: [403, 10105],
  sendingOff: [403, 10203],
  suspended: [403, 10207],
  notFound: [404, 10000],
  conflict: [409, 10202],
  throttled: [429, 10004],
  failed: [500, 10002],
  unavailable: [503, 10002],
} as const;

export type RefusalKind = keyof typeof REFUSALS;

/** What a Worker adds to a refusal, as `postern`. */
export interface RefusalNote {
  /** Whether anyone may have got the message. */
  maybeSent: boolean;
  /** Whether the same request may go better in a while. */
  mayPass: boolean;
  /** Its record, if it has one. */
  id?: string | undefined;
}

export class ApiRefusal extends Error {
  constructor(
    readonly kind: RefusalKind,
    words: string,
    readonly note?: RefusalNote,
  ) {
    super(truncate(oneLine(words), 300));
  }

  response(note = this.note): Response {
    const [status, code] = REFUSALS[this.kind];
    const errors = [{ code, message: this.message }];
    return Response.json({ success: false, errors, messages: [], result: null, postern: note }, { status });
  }
}

export function successResponse({ messageId, delivered, queued, bounced, suppressed, ...ours }: SendResult): Response {
  const lists = { delivered, queued, permanent_bounces: bounced, suppressed_recipients: suppressed };
  const result = { message_id: messageId && `<${messageId}>`, ...lists, ...ours };
  return Response.json({ success: true, errors: [], messages: [], result });
}
