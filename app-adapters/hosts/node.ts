import type { IncomingMessage, ServerResponse } from "node:http";
import type { Inbox } from "../inbox/inbox.js";
import { checkInbox } from "./host.js";
import { respond } from "./node-request.js";

/**
 * A handler for `node:http` or Express.
 *
 * @example
 * app.post("/inbound", inbound(inbox));
 */
export function inbound(inbox: Inbox): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  checkInbox(inbox);
  return async (request, response) => {
    const { status, headers, body } = await respond(inbox, request);
    // A time-out middleware may have answered meanwhile, and to throw here would end the process.
    if (response.headersSent) return;
    response.writeHead(status, headers);
    for await (const chunk of body) response.write(chunk);
    response.end();
  };
}
