import { checkAccess, type WorkerAccess } from "../../core/admin/access.js";
import { AdminClient } from "../../core/client/client.js";
import { ADMIN_TOKEN } from "../../core/config/bindings.js";

export type { AddressChanges, AddressRequest, AddressWithToken, ManagedAddress } from "../../core/admin/addresses.js";
export type {
  Counts,
  DeleteResult,
  MarkResult,
  MatchCount,
  MessageDetail,
  MessageFilter,
  MessagePage,
  MessageRecord,
  ReplayResult,
} from "../../core/admin/records.js";
export type { SentDetail, SentRecord, Thread, ThreadPage, ThreadSummary } from "../../core/admin/sent.js";
export type { WaitOptions } from "../../core/client/wait.js";
export { findCode } from "../../core/reading/find/code.js";
export { findLinks } from "../../core/reading/find/links.js";
export { type ListenOptions, listen } from "./listen.js";
export { createOutboxClient, type OutboxClient } from "./outbox.js";
export type { AdminClient as Client };

/**
 * Creates a client for a Worker that has a store. With the admin token it sees all mail, and with a managed address's
 * token only that address's.
 *
 * @example
 * const client = createClient({ url: process.env.POSTERN_URL, token: process.env.POSTERN_ADMIN_TOKEN });
 * const mail = await client.waitFor({ to: "test+42@in.example.com", subject: "Confirm" });
 */
export const createClient = (access: WorkerAccess): AdminClient => new AdminClient(checkAccess(access, ADMIN_TOKEN));
