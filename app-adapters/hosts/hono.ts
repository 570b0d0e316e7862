import type { Inbox } from "../inbox/inbox.js";
import { checkInbox } from "./host.js";

/**
 * A handler for any version of Hono.
 *
 * @example
 * app.post("/inbound", inbound(inbox));
 */
export function inbound<Env>(inbox: Inbox<Env>): (context: { req: { raw: Request }; env: Env }) => Promise<Response> {
  checkInbox(inbox);
  return ({ req, env }) => inbox.fetch(req.raw, env);
}
