import type { Bytes } from "../lib/bytes.js";
import { PosternError } from "../lib/errors.js";
import type { Counts, MessageDetail, MessagePage, MessageQuery, ReplayRequest, ReplayResult } from "./records.js";

const TIMEOUT_MS = 60_000;
const PAGE_SIZE = 50;

/** Where a Worker's admin API is, and the token that opens it. */
export interface AdminAccess {
  url: string;
  token: string;
}

/** A client for a Worker's admin API. An unknown message is an error with status 404. */
export class AdminClient {
  readonly #access: AdminAccess;

  constructor(access: AdminAccess) {
    this.#access = access;
  }

  /** Up to `limit` messages. The Worker searches a bounded stretch per request, so this may take several. */
  async list({ limit = PAGE_SIZE, ...query }: MessageQuery = {}): Promise<MessagePage> {
    const found: MessagePage = { messages: [], cursor: query.cursor ?? null };
    do {
      const search = searchOf({ ...query, cursor: found.cursor, limit: limit - found.messages.length });
      const page = await this.#json<MessagePage>(`/messages?${search}`);
      found.messages.push(...page.messages);
      found.cursor = page.cursor;
    } while (found.cursor && found.messages.length < limit);
    return found;
  }

  show(id: string): Promise<MessageDetail> {
    return this.#json(messagePath(id));
  }

  async raw(id: string): Promise<Bytes> {
    return new Uint8Array(await (await this.#call(`${messagePath(id)}/raw`)).arrayBuffer());
  }

  async replay(request: ReplayRequest): Promise<ReplayResult> {
    const total: ReplayResult = { replayed: 0, skipped: [], cursor: null };
    do {
      const init = { method: "POST", body: JSON.stringify(request) };
      const batch = await this.#json<ReplayResult>(`/replay?${searchOf({ cursor: total.cursor })}`, init);
      total.replayed += batch.replayed;
      total.skipped.push(...batch.skipped);
      if (batch.warnings) total.warnings = [...(total.warnings ?? []), ...batch.warnings];
      total.cursor = batch.cursor;
    } while (total.cursor);
    return total;
  }

  async delete(id: string): Promise<void> {
    await this.#call(messagePath(id), { method: "DELETE" });
  }

  counts(): Promise<Counts> {
    return this.#json("/counts");
  }

  async #json<T>(path: string, init?: RequestInit): Promise<T> {
    return ((await this.#call(path, init)).json() as Promise<T>).catch((cause) => {
      throw new PosternError("server", `The answer from ${this.#access.url} broke off, or is not JSON.`, {
        hint: "Check that no login page stands in front of the Worker, and try again.",
        cause,
      });
    });
  }

  async #call(path: string, init: RequestInit = {}): Promise<Response> {
    const { url, token } = this.#access;
    const response = await fetch(new URL(`/admin${path}`, url), {
      ...init,
      headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((cause) => {
      throw new PosternError("network", `The Worker at ${url} did not answer.`, {
        hint: "Check that it is running, and try again.",
        cause,
      });
    });
    if (!response.ok) throw await refusal(response);
    return response;
  }
}

const messagePath = (id: string): string => `/messages/${encodeURIComponent(id)}`;

const searchOf = (values: Record<string, string | number | null | undefined>): URLSearchParams =>
  new URLSearchParams(Object.entries(values).flatMap(([name, value]) => (value ? [[name, String(value)]] : [])));

async function refusal(response: Response): Promise<PosternError> {
  const { status } = response;
  if (status === 401) {
    return new PosternError("authentication", "The Worker refused the admin token.", {
      status,
      hint: "Set POSTERN_ADMIN_TOKEN to the token that this environment was deployed with.",
    });
  }
  const body = (await response.json().catch(() => undefined)) as { error?: string } | undefined;
  const message = body?.error ?? `The Worker's admin API answered ${status}.`;
  return new PosternError(status < 500 ? "validation" : "server", message, { status });
}
