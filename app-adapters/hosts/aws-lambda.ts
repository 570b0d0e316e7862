import { toBytes } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import type { Inbox } from "../inbox/inbox.js";
import { checkInbox, failingBody, type HostRequest, toRequest } from "./host.js";

// Aliases, not interfaces: an app that emits declarations for its exported handler must be able to name them.
/** What is used of the events of function URLs, API Gateway and load balancers, so that no types need installing. */
type LambdaEvent = {
  headers?: Record<string, string | undefined> | null | undefined;
  multiValueHeaders?: Record<string, string[] | undefined> | null | undefined;
  rawPath?: string | undefined;
  path?: string | undefined;
  body?: string | null | undefined;
  isBase64Encoded?: boolean | undefined;
};

type LambdaResult = {
  statusCode: number;
  headers?: Record<string, string>;
  multiValueHeaders?: Record<string, string[]>;
  body: string;
  isBase64Encoded: boolean;
};

/**
 * A Lambda handler for a function URL, API Gateway or a load balancer.
 *
 * @example
 * export const handler = inbound(inbox);
 */
export function inbound(inbox: Inbox): (event: LambdaEvent) => Promise<LambdaResult> {
  checkInbox(inbox);
  return async (event) => {
    const path = event.rawPath ?? event.path ?? "/";
    const given = event.multiValueHeaders ?? event.headers ?? {};
    const response = await inbox.fetch(toRequest({ secure: true, path, headers: given, body: bodyOf(event) }));

    // A load balancer reads headers only in the form in which it sent them.
    const headers = event.multiValueHeaders
      ? { multiValueHeaders: Object.fromEntries([...response.headers].map(([name, value]) => [name, [value]])) }
      : { headers: Object.fromEntries(response.headers) };
    return { statusCode: response.status, ...headers, body: await response.text(), isBase64Encoded: false };
  };
}

function bodyOf({ body, isBase64Encoded }: LambdaEvent): HostRequest["body"] {
  if (isBase64Encoded) return toBytes(Buffer.from(body ?? "", "base64"));
  if (!body?.includes("\ufffd")) return body ?? "";
  // Left to fail as a bad signature, this would bounce good mail and blame the secret.
  return failingBody(
    new PosternError("body_unreadable", "The gateway decoded the message as text, which changed its 8-bit bytes.", {
      status: 503,
      hint: "Add message/rfc822 to the API's binary media types.",
    }),
  );
}
