// The routes by which listeners take mail.
import { type Context, Hono, type HonoRequest } from "hono";
import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import { HASH_HEADER, MOST_LEASES } from "../../core/protocol/pull.js";
import { VERDICTS } from "../../core/protocol/verdict.js";
import { MESSAGE_TYPE } from "../../core/protocol/wire.js";
import { BYTES_MISSING } from "../delivery/attempt.js";
import { leaseSchema, resultOfPull, verdictSchema } from "../delivery/pulled.js";
import { settingsOf } from "../settings.js";
import { openWithHash } from "../store/bytes.js";
import type { PullScope } from "../store/ledger/pull/leases.js";
import { socketRequest } from "../store/ledger/pull/listeners.js";
import { ledgerOf } from "../store/stub.js";
import type { Api } from "./access.js";
import { download } from "./downloads.js";
import { jsonOf, refuse } from "./requests.js";

export const pull = new Hono<Api>();

function leaseIsOver(): never {
  throw new HTTPException(410, { message: "That lease is over. If the message is still pending, it will come again." });
}

function readLimit(request: HonoRequest): number {
  const limit = Number(request.query("limit") ?? 1);
  if (Number.isInteger(limit) && limit >= 1 && limit <= MOST_LEASES) return limit;
  return refuse(`"limit" must be a whole number from 1 to ${MOST_LEASES}.`);
}

/** What the caller's token opens, or as much of that as the request names. */
function scopeOf({ var: { caller }, req, env }: Context<Api>): PullScope {
  const own = caller.kind === "address" ? settingsOf(env).targetFor(caller.address.address) : undefined;
  if (own && own.kind !== "pull") {
    throw new HTTPException(403, {
      message: "This address's target does not have pull = true. Use waitFor or list to read its mail.",
    });
  }
  const opened = own ? [own.name] : caller.kind === "listener" ? caller.targets : [];
  const targets = req.queries("target") ?? opened;
  if (targets.every((name) => opened.includes(name))) return { ...caller.scope, targets };
  return refuse(`"target" must be one of the pull targets that this token opens: ${opened.join(", ")}.`);
}

pull.get("/socket", (c) => {
  const [scope, capacity, { caller }] = [scopeOf(c), readLimit(c.req), c.var];
  if (c.req.header("Upgrade")?.toLowerCase() !== "websocket")
    return c.json({ error: "Open a WebSocket here.", targets: scope.targets }, 426);
  return ledgerOf(c.env).fetch(
    socketRequest({ scope, capacity, tokenHash: "tokenHash" in caller ? caller.tokenHash : undefined }),
  );
});

pull.post("/lease", async (c) => c.json({ messages: await ledgerOf(c.env).lease(scopeOf(c), readLimit(c.req)) }));

pull.get("/messages/:id/:lease", async (c) => {
  const name = c.req.param();
  const key = (await ledgerOf(c.env).leasedKey(name, scopeOf(c))) ?? leaseIsOver();
  const message = await openWithHash(c.env, key);
  if (!message) {
    await ledgerOf(c.env).settlePulled(name, scopeOf(c), BYTES_MISSING);
    return leaseIsOver();
  }
  const response = download(message.body, `${name.id}.eml`, MESSAGE_TYPE);
  response.headers.set(HASH_HEADER, message.sha256);
  return response;
});

pull.post("/extend", async (c) => {
  const body = await jsonOf(c.req);
  if (!v.is(leaseSchema, body)) refuse('Send {"id": "…", "lease": "…"}.');
  return (await ledgerOf(c.env).extend(body, scopeOf(c))) ? c.body(null, 204) : leaseIsOver();
});

pull.post("/verdict", async (c) => {
  const body = await jsonOf(c.req);
  if (!v.is(verdictSchema, body)) {
    refuse(`Send {"id": "…", "lease": "…", "verdict": "…"}, where the verdict is one of ${VERDICTS.join(", ")}.`);
  }
  const isSettled = await ledgerOf(c.env).settlePulled(body, scopeOf(c), resultOfPull(body));
  return isSettled ? c.body(null, 204) : leaseIsOver();
});
