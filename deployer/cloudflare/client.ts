// Cloudflare's envelope, paging and retries. What the calls mean is in api.ts.

import { setTimeout } from "node:timers/promises";
import { retryAfterMs, whyFetchFailed } from "../../core/lib/http.js";
import { parseJson } from "../../core/lib/json.js";
import { backoffMs } from "../../core/lib/time.js";
import { progress } from "../lib/terminal.js";
import { ApiError, type Failure } from "./api-error.js";

const TIMEOUT_MS = 60_000;
const PAGE_SIZE = 50;
const MAX_RETRIES = 4;
const LONGEST_WAIT_MS = 60_000;
/** Email Routing takes up to half a minute to see a new Worker. */
const UNSEEN_WORKER = { code: 2016, retries: 10, waitMs: 3000 };

export interface Call {
  /** Completes "Could not …". */
  action: string;
  permission?: string;
  method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  query?: Record<string, string>;
  body?: object;
  /** Set when the call must not be repeated after a failure that leaves its outcome unknown. */
  once?: boolean;
  /** Secrets in the body, to keep out of errors. */
  secrets?: string[];
}

interface ApiResult<T> {
  result: T;
  result_info?: { per_page?: number; total_count?: number };
}

interface ApiClientOptions {
  baseUrl: string;
  token: string;
  sleep?: (ms: number) => Promise<unknown>;
}

export class ApiClient {
  readonly #options: ApiClientOptions;

  constructor(options: ApiClientOptions) {
    this.#options = options;
  }

  async one<T>(call: Call): Promise<T> {
    return (await this.#send<T>(call)).result;
  }

  async all<T>(call: Call): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; ; page++) {
      const query = { ...call.query, page: String(page), per_page: String(PAGE_SIZE) };
      const { result, result_info: info } = await this.#send<T[] | null>({ ...call, query });
      const batch = result ?? [];
      items.push(...batch);
      if (batch.length < (info?.per_page || PAGE_SIZE) || items.length === info?.total_count) return items;
    }
  }

  async #send<T>(call: Call): Promise<ApiResult<T>> {
    const { token, sleep = setTimeout } = this.#options;
    for (let retries = 0; ; retries++) {
      const response = await this.#request<T>(call);
      if ("result" in response) return response;
      const waitMs = waitBeforeRetry(call, response, retries);
      if (waitMs === undefined) throw new ApiError(call, response, [token, ...(call.secrets ?? [])]);
      if (waitMs >= 2000) progress(`Could not ${call.action} yet. Trying again in ${Math.round(waitMs / 1000)} s.`);
      await sleep(waitMs);
    }
  }

  async #request<T>({ method = "GET", path, query, body }: Call): Promise<ApiResult<T> | Failure> {
    const { baseUrl, token } = this.#options;
    const isJson = body !== undefined && !(body instanceof FormData);
    try {
      const response = await fetch(`${baseUrl}${path}${query ? `?${new URLSearchParams(query)}` : ""}`, {
        method,
        headers: { Authorization: `Bearer ${token}`, ...(isJson && { "Content-Type": "application/json" }) },
        body: isJson ? JSON.stringify(body) : (body as FormData | undefined),
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      return readResponse(method, response, await response.text());
    } catch (error) {
      return { status: 0, errors: [{ message: `no answer from ${new URL(baseUrl).host} (${whyFetchFailed(error)})` }] };
    }
  }
}

function readResponse<T>(method: string, { ok, status, headers }: Response, text: string): ApiResult<T> | Failure {
  const retryAfter = headers.get("Retry-After");
  // Deleting a Worker may be answered with no body at all.
  if (ok && text === "" && method === "DELETE") return { result: null as T };
  const body = parseJson<ApiResult<T> & Partial<Failure> & { success?: boolean; data?: T }>(text);
  if (!body) return { status, retryAfter, errors: [{ message: "an answer that is not JSON" }] };
  const { success, result, result_info, errors, data } = body;
  if (ok && success === true) return { result, result_info };
  // GraphQL has an envelope of its own.
  if (ok && data && !errors?.length) return { result: data };
  return { status, retryAfter, errors: Array.isArray(errors) ? errors.filter(Boolean) : [] };
}

/** Undefined when the call should not be tried again. */
function waitBeforeRetry(call: Call, { status, errors, retryAfter }: Failure, retries: number): number | undefined {
  const wanted = retryAfterMs(retryAfter ?? null, Date.now());
  const asked = wanted && Math.min(wanted, LONGEST_WAIT_MS);
  if (errors.some(({ code }) => code === UNSEEN_WORKER.code)) {
    return retries < UNSEEN_WORKER.retries ? (asked ?? UNSEEN_WORKER.waitMs) : undefined;
  }
  if (retries >= MAX_RETRIES) return undefined;
  if (status === 429) return asked ?? backoffMs({ firstMs: 2000 }, retries + 1);
  const outcomeIsUnknown = status === 0 || status >= 500;
  return outcomeIsUnknown && !call.once ? (asked ?? backoffMs({ firstMs: 250 }, retries + 1)) : undefined;
}
