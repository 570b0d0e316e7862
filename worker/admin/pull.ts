// The routes by which listeners take mail. A pull token opens these, for its own targets, and nothing else.
import { Hono, type HonoRequest } from "hono";
import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import { HASH_HEADER, MOST_LEASES } from "../../core/protocol/pull.js";
import { VERDICTS } from "../../core/protocol/verdict.js";
import { MESSAGE_TYPE } from "../../core/protocol/wire.js";
import { BYTES_MISSING } from "../delivery/attempt.js";
import { leaseSchema, resultOfPull, verdictSchema } from "../delivery/pulled.js";
import type { Env } from "../env.js";
import { settingsOf } from "../settings.js";
import { openWithHash } from "../store/bytes.js";
import { socketRequest } from "../store/ledger/pull/listeners.js";
import { ledgerOf } from "../store/stub.js";
import { bears, CHALLENGE } from "./bearer.js";
import { download } from "./downloads.js";
import { jsonOf, refuse } from "./requests.js";

export const pull = new Hono<{ Bindings: Env; Variables: { targets: string[] } }>();

function leaseIsOver(): never {
  throw new HTTPException(410, { message: "That lease is over. If the message is still pending, it will come again." });
}

function readLimit(request: HonoRequest): number {
  const limit = Number(request.query("limit") ?? 1);
  if (Number.isInteger(limit) && limit >= 1 && limit <= MOST_LEASES) return limit;
  return refuse(`"limit" must be a whole number from 1 to ${MOST_LEASES}.`);
}

pull.use(async (c, next) => {
  const targets: string[] = [];
  for (const { name, secret } of settingsOf(c.env).pullApps) {
    if (await bears(c.req.header("Authorization"), c.env[secret.binding])) targets.push(name);
  }
  if (targets.length === 0) return c.json({ error: "The pull token is missing or wrong." }, 401, CHALLENGE);
  const named = c.req.queries("target") ?? targets;
  if (!named.every((name) => targets.includes(name))) {
    refuse(`"target" must be one of the pull targets that this token opens: ${targets.join(", ")}.`);
  }
  c.set("targets", named);
  return next();
});

pull.get("/socket", (c) => {
  const limit = readLimit(c.req);
  if (c.req.header("Upgrade")?.toLowerCase() !== "websocket")
    return c.json({ error: "Open a WebSocket here.", targets: c.var.targets }, 426);
  return ledgerOf(c.env).fetch(socketRequest(c.var.targets, limit));
});

pull.post("/lease", async (c) => c.json({ messages: await ledgerOf(c.env).lease(c.var.targets, readLimit(c.req)) }));

pull.get("/messages/:id/:lease", async (c) => {
  const name = c.req.param();
  const key = (await ledgerOf(c.env).leasedKey(name, c.var.targets)) ?? leaseIsOver();
  const message = await openWithHash(c.env, key);
  if (!message) {
    await ledgerOf(c.env).settlePulled(name, c.var.targets, BYTES_MISSING);
    return leaseIsOver();
  }
  const response = download(message.body, `${name.id}.eml`, MESSAGE_TYPE);
  response.headers.set(HASH_HEADER, message.sha256);
  return response;
});

pull.post("/extend", async (c) => {
  const body = await jsonOf(c.req);
  if (!v.is(leaseSchema, body)) refuse('Send {"id": "…", "lease": "…"}.');
  return (await ledgerOf(c.env).extend(body, c.var.targets)) ? c.body(null, 204) : leaseIsOver();
});

pull.post("/verdict", async (c) => {
  const body = await jsonOf(c.req);
  if (!v.is(verdictSchema, body)) {
    refuse(`Send {"id": "…", "lease": "…", "verdict": "…"}, where the verdict is one of ${VERDICTS.join(", ")}.`);
  }
  const isSettled = await ledgerOf(c.env).settlePulled(body, c.var.targets, resultOfPull(body));
  return isSettled ? c.body(null, 204) : leaseIsOver();
});
