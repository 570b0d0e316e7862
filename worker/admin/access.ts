// Who is calling, and which routes each kind of caller may use. A route that is not listed here is closed to all.
import type { MiddlewareHandler } from "hono";
import { matchedRoutes } from "hono/route";
import { ADDRESS_TOKEN_PREFIX, type ManagedAddress } from "../../core/admin/addresses.js";
import { sha256Hex, timingSafeEqual } from "../../core/lib/crypto.js";
import { ApiRefusal } from "../../core/send/api-answer.js";
import type { Env } from "../env.js";
import { settingsOf } from "../settings.js";
import { ALL_MAIL, NO_MAIL, type Scope } from "../store/ledger/schema.js";
import { ledgerOf } from "../store/stub.js";

/** `scope` is the mail that it may see. A route may be opened to addresses only if its query takes one. */
export type Caller = { scope: Scope } & (
  | { kind: "admin" }
  /** It has the send token. */
  | { kind: "sender" }
  /** It has the token of these pull targets. */
  | { kind: "listener"; targets: string[] }
  | { kind: "address"; address: ManagedAddress; tokenHash: string }
);

export interface Api {
  Bindings: Env;
  Variables: { caller: Caller };
}

/** A signed route checks a signature of its own, and takes no token. */
const OPEN_TO: Record<string, readonly Caller["kind"][] | "signed"> = {
  "GET /admin/messages": ["admin", "address"],
  "GET /admin/matches": ["admin", "address"],
  "GET /admin/messages/:id": ["admin", "address"],
  "GET /admin/messages/:id/raw": ["admin", "address"],
  "GET /admin/threads": ["admin", "address"],
  "GET /admin/threads/:id": ["admin", "address"],
  "POST /admin/done": ["admin", "address"],
  "DELETE /admin/messages/:id": ["admin"],
  "POST /admin/delete": ["admin"],
  "POST /admin/retry": ["admin"],
  "POST /admin/replay": ["admin"],
  "GET /admin/counts": ["admin"],
  "GET /admin/metrics": ["admin"],

  "GET /admin/address": ["address"],
  "GET /admin/addresses": ["admin"],
  "POST /admin/addresses": ["admin"],
  "GET /admin/addresses/:address": ["admin"],
  "PATCH /admin/addresses/:address": ["admin"],
  "POST /admin/addresses/:address/token": ["admin"],
  "POST /admin/addresses/:address/close": ["admin"],

  "POST /client/v4/accounts/:account/email/sending/send": ["sender", "admin", "address"],
  "POST /client/v4/accounts/:account/email/sending/send_raw": ["sender", "admin"],
  "POST /admin/messages/:id/reply": ["admin", "address"],
  "POST /admin/messages/:id/approve": ["admin"],

  "GET /pull/socket": ["listener", "address"],
  "POST /pull/lease": ["listener", "address"],
  "GET /pull/messages/:id/:lease": ["listener", "address"],
  "POST /pull/extend": ["listener", "address"],
  "POST /pull/verdict": ["listener", "address"],

  "POST /wake": "signed",
  "GET /links/mail/:name/:attachment?": "signed",
};

/** What a stranger is told, by the start of the path. */
const WRONG_TOKEN: Record<string, string> = {
  admin: "The admin token is missing or wrong.",
  pull: "The pull token is missing or wrong.",
  client: "The send token is missing or wrong.",
};

export const guard: MiddlewareHandler<Api> = async (c, next) => {
  const route = matchedRoutes(c).find(({ method }) => method !== "ALL");
  const area = c.req.path.split("/")[1] ?? "";
  // Only those who may use an area learn which routes it does not have.
  const openTo = route ? (OPEN_TO[`${route.method} ${route.path}`] ?? []) : ["admin", "listener", "sender"];
  if (openTo === "signed" || (!route && !Object.hasOwn(WRONG_TOKEN, area))) return next();

  const [, token = ""] = /^Bearer +(.+)$/i.exec(c.req.header("Authorization") ?? "") ?? [];
  const caller = token ? await callerWith(token, area, c.env) : undefined;
  const refuse = (status: 401 | 403, error: string): Response =>
    area === "client"
      ? new ApiRefusal(status === 401 ? "badToken" : "forbidden", error).response({ maybeSent: false, mayPass: false })
      : c.json({ error }, status, status === 401 ? { "WWW-Authenticate": "Bearer" } : {});
  if (!caller) {
    return refuse(
      401,
      token.startsWith(ADDRESS_TOKEN_PREFIX)
        ? "The token is wrong, or its address has ended."
        : (WRONG_TOKEN[area] ?? ""),
    );
  }
  if (!openTo.includes(caller.kind)) {
    return refuse(
      403,
      `${caller.kind === "address" ? "A managed address's token" : `The ${caller.kind} token`} cannot do this.`,
    );
  }
  c.set("caller", caller);
  return next();
};

/** The send token and the pull tokens are known only in their own areas. Elsewhere they are a stranger's. */
async function callerWith(token: string, area: string, env: Env): Promise<Caller | undefined> {
  const tokenHash = await sha256Hex(token);
  // Digests have one length, so not even a token's length shows in the timing. One that is not set opens nothing.
  const matches = async (secret = ""): Promise<boolean> =>
    secret.trim() !== "" && timingSafeEqual(tokenHash, await sha256Hex(secret.trim()));

  if (area === "client" && (await matches(env.SEND_TOKEN))) return { kind: "sender", scope: NO_MAIL };
  if (area === "pull") {
    const targets: string[] = [];
    for (const { name, secret } of settingsOf(env).pullApps) if (await matches(env[secret.binding])) targets.push(name);
    if (targets.length > 0) return { kind: "listener", scope: ALL_MAIL, targets };
  } else if (await matches(env.ADMIN_TOKEN)) return { kind: "admin", scope: ALL_MAIL };

  const found = token.startsWith(ADDRESS_TOKEN_PREFIX) && (await ledgerOf(env).addressOpenedBy(tokenHash));
  return found ? { kind: "address", scope: { owner: found.owner }, address: found.address, tokenHash } : undefined;
}
