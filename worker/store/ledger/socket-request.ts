/** A WebSocket cannot come back from a method call, so the ledger is asked for one with a request. */
export function socketRequest(targets: string[], limit: number): Request {
  const query = new URLSearchParams([["limit", String(limit)], ...targets.map((name) => ["target", name])]);
  return new Request(`https://ledger/?${query}`, { headers: { Upgrade: "websocket" } });
}

export function readSocketRequest({ url }: Request): { targets: string[]; limit: number } {
  const query = new URL(url).searchParams;
  return { targets: query.getAll("target"), limit: Number(query.get("limit")) };
}
