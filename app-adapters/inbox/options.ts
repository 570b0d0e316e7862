import { PosternError } from "../../core/lib/errors.js";
import type { Secrets } from "../../core/lib/secrets.js";
import type { Mail } from "../../core/mail/mail.js";
import type { DuplicateStore } from "./duplicates.js";
import type { InboxResult } from "./response.js";
import type { Context } from "./router.js";
import type { VerifyOptions } from "./verify-request.js";

export interface InboxOptions<Env = unknown> extends Omit<VerifyOptions, "secret"> {
  /**
   * The Worker's secret; `[new, old]` or `"new,old"` during a rotation; or a function that is asked on each request.
   * Only an inbox that takes no requests, as with `listen`, can do without.
   */
  secret?: Secrets | ((env: Env) => Secrets | Promise<Secrets>);
  /** A line in your own mail, such as "Reply above this line", at which `mail.replyText` ends. */
  replyDelimiter?: string | undefined;
  /** Where handled deliveries are remembered. The default is in memory; `false` handles every copy. */
  duplicates?: DuplicateStore | ((env: Env) => DuplicateStore | Promise<DuplicateStore>) | false | undefined;
  /** Told when a handler throws or the inbox itself is at fault. The default writes to `console.error`. */
  onError?: ((error: unknown, context: Context<Env> & { mail: Mail | undefined }) => unknown) | undefined;
  /** Told of every request, once it is decided. */
  onEvent?: ((event: InboxEvent, context: Context<Env>) => unknown) | undefined;
}

/** `id`, `recipient` and `size` are undefined unless the request was verified and held a message. */
export interface InboxEvent {
  result: InboxResult;
  status: number;
  /** The text of the answer, such as the reason for a rejection. */
  detail: string;
  id: string | undefined;
  recipient: string | undefined;
  size: number | undefined;
  durationMs: number;
}

export const secretFor = async <Env>({ secret }: InboxOptions<Env>, env: Env): Promise<Secrets> =>
  typeof secret === "function" ? secret(env) : secret;

export async function storeFor<Env>({ duplicates }: InboxOptions<Env>, env: Env): Promise<DuplicateStore | false> {
  const store = typeof duplicates === "function" ? await duplicates(env) : duplicates;
  if (store === false) return false;
  // A missing binding must not turn the check off, nor a missing method show only after the mailbox has run.
  if (store && [store.claim, store.complete, store.release].every((method) => typeof method === "function"))
    return store;
  throw new PosternError("configuration", "`duplicates` is not a duplicate store.", {
    hint: "Give it an object with claim, complete and release, a function that returns one, or false.",
  });
}
