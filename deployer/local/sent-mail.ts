// How another command reads the outbox of a running local mode.
import type { Bytes } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import { SENT_MAIL_PATH, type SentPage, type SentQuery } from "../../core/simulation/outbox.js";
import { notRunning, runningIn } from "./data-folder.js";

const TIMEOUT_MS = 60_000;

interface SentMail {
  list(query?: SentQuery): Promise<SentPage>;
  raw(id: string): Promise<Bytes>;
}

export function sentMailIn(folder: string): SentMail {
  async function get(path: string): Promise<Response> {
    const url = runningIn(folder)?.consoleUrl;
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const response = url && (await fetch(`${url}${SENT_MAIL_PATH}${path}`, { signal }).catch(() => undefined));
    if (!response) throw notRunning(folder);
    const { ok, status } = response;
    if (ok) return response;
    if (status === 404) throw new PosternError("validation", "The outbox has no such message.", { status });
    throw new PosternError("server", `The outbox answered ${status}.`, { status });
  }
  return {
    async list(query = {}) {
      const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
      return (await get(`?${new URLSearchParams(given)}`)).json();
    },
    raw: async (id) => new Uint8Array(await (await get(`/${encodeURIComponent(id)}`)).arrayBuffer()),
  };
}
