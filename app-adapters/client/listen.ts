import { checkAccess, type WorkerAccess } from "../../core/admin/access.js";
import { Listener } from "../../core/client/listener.js";
import { PULL_TOKEN } from "../../core/config/bindings.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { type Inbox, internalsOf } from "../inbox/inbox.js";
import { verdictOf } from "../inbox/response.js";

export interface ListenOptions<Env = unknown> extends WorkerAccess {
  /** Takes only the mail of these targets, each named by its `match` or as "default". The default is all that the token opens. */
  targets?: readonly string[] | undefined;
  /** Stops listening. The messages in hand are finished first. */
  signal?: AbortSignal | undefined;
  /** How many messages are handled, and held in memory, at a time. The default is 4, and the most 32. */
  concurrency?: number | undefined;
  /** What mailboxes get as `env`. */
  env?: Env;
  /** Called each time that a connection is made. */
  onConnect?: (() => void) | undefined;
  /** Told of a failed connection or download, which is tried again. The default writes to `console.error`. */
  onRetry?: ((error: unknown) => void) | undefined;
}

const logRetry = (error: unknown): void => console.error("postern:", describeError(error), "Trying again.");

/**
 * Runs an inbox on the mail of a target with `pull = true`, over a connection that this process opens. It resolves
 * once `signal` has stopped it, and rejects if the Worker refuses the token.
 *
 * @example
 * await listen(inbox, { url: process.env.POSTERN_URL, token: process.env.POSTERN_PULL_TOKEN });
 */
export async function listen<Env>(inbox: Inbox<Env>, options: ListenOptions<Env>): Promise<void> {
  const { take } = internalsOf(inbox, "listen");
  const { targets } = options;
  if (targets !== undefined && !(Array.isArray(targets) && targets.length > 0)) {
    throw new PosternError("validation", '`targets` must be a list of one or more targets, such as ["support@*"].');
  }
  const access = { ...checkAccess(options, PULL_TOKEN), targets };
  const { signal, concurrency, env, onConnect = () => {}, onRetry = logRetry } = options;
  const { WebSocket } = await import("ws");
  await new Listener({
    access: () => access,
    Socket: WebSocket,
    handle: ({ envelope, replay }, raw) => take({ raw, envelope, replay }, { env: env as Env }).then(verdictOf),
    concurrency,
    signal,
    onConnect,
    onTrouble: onRetry,
  }).run();
}
