import { checkAccess, type WorkerAccess } from "../../core/admin/access.js";
import { AdminClient } from "../../core/admin/client.js";
import { ADMIN_TOKEN } from "../../core/config/bindings.js";

export type { Counts, MessageDetail, MessageFilter, MessageRecord } from "../../core/admin/records.js";
export type { WaitOptions } from "../../core/admin/wait.js";
export { findCode } from "../../core/mail/find/code.js";
export { findLinks } from "../../core/mail/find/links.js";
export { type ListenOptions, listen } from "./listen.js";
export type { AdminClient as Client };

/**
 * Creates a client for the admin API of a Worker that has a store.
 *
 * @example
 * const client = createClient({ url: process.env.POSTERN_URL, token: process.env.POSTERN_ADMIN_TOKEN });
 * const mail = await client.waitFor({ to: "test+42@in.example.com", subject: "Confirm" });
 */
export const createClient = (access: WorkerAccess): AdminClient => new AdminClient(checkAccess(access, ADMIN_TOKEN));
