// The client's calls that send. They are loaded on first use.

import type { CheckedAccess } from "../admin/access.js";
import { SENDING_API_PATH } from "../send/api-answer.js";
import { fileFields, post, routesAt } from "../send/api-transport.js";
import { checkAttachment, type OutgoingMail } from "../send/message.js";
import { retrying } from "../send/retry.js";
import { checked, checkOptions, senderOver } from "../send/sender.js";
import type { SendOptions, SendResult } from "../send/transport.js";

export interface Reply extends Pick<OutgoingMail, "text" | "html" | "attachments"> {
  all?: boolean | undefined;
}

/** What a `Sender` gives, always with the record's id and status. */
export type RecordedResult = SendResult & Required<Pick<SendResult, "id" | "status">>;

export function sendThrough(
  { url, token }: CheckedAccess,
  mail: OutgoingMail,
  options?: SendOptions,
): Promise<RecordedResult> {
  const endpoint = new URL(`${SENDING_API_PATH}/accounts/postern/email/sending`, url).href;
  return senderOver(() => routesAt(endpoint, { token, isWorker: true }), {}).send(
    mail,
    options,
  ) as Promise<RecordedResult>;
}

export function replyThrough(
  { url, token }: CheckedAccess,
  path: string,
  reply: Reply,
  options?: SendOptions,
): Promise<RecordedResult> {
  const files = checked((given) => given.map(checkAttachment), reply.attachments ?? []);
  const fields = { ...reply, attachments: fileFields(files) };
  return post(
    new URL(path, url).href,
    fields,
    { token, isWorker: true },
    retrying({}),
    checkOptions(options),
  ) as Promise<RecordedResult>;
}

/** A second try could only say that the message is no longer held, and not what became of it. */
export const approveThrough = ({ url, token }: CheckedAccess, path: string): Promise<RecordedResult> =>
  post(
    new URL(path, url).href,
    {},
    { token, isWorker: true },
    retrying({ retries: 0, timeoutSeconds: 120 }),
  ) as Promise<RecordedResult>;
