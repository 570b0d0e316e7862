import type { CheckedAccess } from "../admin/access.js";
import { ADDRESS_TOKEN_PREFIX } from "../admin/addresses.js";
import { PosternError } from "../lib/errors.js";

const TIMEOUT_MS = 60_000;

/** Calls a Worker's admin API, and turns whatever goes wrong into a `PosternError`. */
export class WorkerApi {
  readonly #access: CheckedAccess;

  constructor(access: CheckedAccess) {
    this.#access = access;
  }

  /** Not a property, so that logging a client cannot show its token. */
  get access(): CheckedAccess {
    return this.#access;
  }

  get isForAddress(): boolean {
    return this.#access.token.startsWith(ADDRESS_TOKEN_PREFIX);
  }

  post<T>(path: string, body: object, method = "POST"): Promise<T> {
    return this.json(path, { method, body: JSON.stringify(body, keepingNaN) });
  }

  async json<T>(path: string, init?: RequestInit): Promise<T> {
    return ((await this.call(path, init)).json() as Promise<T>).catch((cause) => {
      throw new PosternError("server", `The answer from ${this.#access.url} broke off, or is not JSON.`, {
        hint: "Check that no login page stands in front of the Worker, and try again.",
        cause,
      });
    });
  }

  async call(path: string, init: RequestInit = {}): Promise<Response> {
    const { url, token } = this.#access;
    const response = await fetch(new URL(`/admin${path}`, url), {
      ...init,
      headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((cause) => {
      throw new PosternError("network", `The Worker at ${url} did not answer.`, {
        hint: /\.workers\.dev\b/.test(url)
          ? "Check the connection. A workers.dev name that is new can take a few minutes to answer."
          : "Check that it is running, and try again.",
        cause,
      });
    });
    if (!response.ok) throw await refusal(response, token);
    return response;
  }
}

/** JSON would make null of it, and an expiry of null is none. As text, the Worker refuses it. */
const keepingNaN = (_: string, value: unknown): unknown =>
  typeof value === "number" && !Number.isFinite(value) ? String(value) : value;

async function refusal(response: Response, token: string): Promise<PosternError> {
  const { status } = response;
  const body = (await response.json().catch(() => undefined)) as { error?: string } | undefined;
  if (status === 401) {
    return token.startsWith(ADDRESS_TOKEN_PREFIX)
      ? refusedAddressToken()
      : new PosternError("authentication", "The Worker refused the admin token.", {
          status,
          hint: "Set POSTERN_ADMIN_TOKEN to the token that this environment was deployed with.",
        });
  }
  const message = body?.error ?? `The Worker's admin API answered ${status}.`;
  // These are all that an older Worker says of a route or a filter that came after it.
  const isUnknown = message === "Not found." || message.endsWith("is not a filter.");
  const hint = isUnknown
    ? "If it is spelt as the manual has it, the Worker is older than this client: run `postern deploy`."
    : undefined;
  return new PosternError(status === 403 ? "authentication" : status < 500 ? "validation" : "server", message, {
    status,
    hint,
  });
}

export const refusedAddressToken = (): PosternError =>
  new PosternError("authentication", "The Worker refused the address's token.", {
    status: 401,
    hint: "The address may have expired or been closed, or its token may have been rotated.",
  });

export const statusOf = (error: unknown): number | undefined =>
  error instanceof PosternError ? error.status : undefined;

/** For `catch`: a message that has been deleted or has expired is no error. */
export function unlessGone(error: unknown): undefined {
  if (statusOf(error) !== 404) throw error;
}

/** A query string, without the values that are not given. */
export const searchOf = (values: Record<string, string | number | boolean | null | undefined>): URLSearchParams =>
  new URLSearchParams(
    Object.entries(values).flatMap(([name, value]) => (value || value === false ? [[name, String(value)]] : [])),
  );
