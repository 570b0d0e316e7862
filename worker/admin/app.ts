// All that the Worker serves over HTTP. access.ts says who may call each route.
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { PULL_PATH } from "../../core/protocol/pull.js";
import { isWakeRequest, WAKE_PATH } from "../../core/protocol/wake.js";
import { MESSAGE_TYPE } from "../../core/protocol/wire.js";
import { MEMORY_RETRY_MS, NoRoom } from "../delivery/memory.js";
import { logError } from "../log.js";
import { asSent } from "../sending/send.js";
import { requireBinding } from "../settings.js";
import { openBytes } from "../store/bytes.js";
import { NO_SUCH_MESSAGE } from "../store/ledger/schema.js";
import { isLiveLink } from "../store/links.js";
import { ledgerOf } from "../store/stub.js";
import { type Api, guard } from "./access.js";
import { addresses } from "./addresses.js";
import { attachmentOf, download } from "./downloads.js";
import { metrics } from "./metrics.js";
import { pull } from "./pull.js";
import { jsonOf, readCursor, readIds, readMark, readQuery, readReplay, readTarget } from "./requests.js";
import { sending } from "./sending.js";

export const app = new Hono<Api>();

function notFound(message = NO_SUCH_MESSAGE): never {
  throw new HTTPException(404, { message });
}

app.use(async (c, next) => {
  await next();
  // The headers of a WebSocket's handshake cannot be changed.
  if (c.res.webSocket) return;
  c.res.headers.set("Cache-Control", "no-store");
  c.res.headers.set("X-Content-Type-Options", "nosniff");
});

app.use(guard);

app.get("/admin/messages", async (c) =>
  c.json(await ledgerOf(c.env).list(c.var.caller.scope, readQuery(c.req.query()))),
);

app.get("/admin/matches", async (c) =>
  c.json(await ledgerOf(c.env).count(c.var.caller.scope, readQuery(c.req.query()))),
);

app.get("/admin/messages/:id", async (c) => {
  const { message } = (await ledgerOf(c.env).show(c.var.caller.scope, c.req.param("id"))) ?? notFound();
  return c.json(message);
});

app.get("/admin/messages/:id/raw", async (c) => {
  const { message, objectKey } = (await ledgerOf(c.env).show(c.var.caller.scope, c.req.param("id"))) ?? notFound();
  const object = objectKey && (await openBytes(c.env, objectKey));
  if (!object) notFound("Its bytes were not stored.");
  const body =
    message.direction === "sent" ? asSent(await new Response(object.body).bytes(), message.messageId) : object.body;
  return download(body, `${message.id}.eml`, MESSAGE_TYPE);
});

app.get("/admin/threads", async (c) =>
  c.json(await ledgerOf(c.env).threads(c.var.caller.scope, readQuery(c.req.query()))),
);

app.get("/admin/threads/:id", async (c) =>
  c.json((await ledgerOf(c.env).thread(c.var.caller.scope, c.req.param("id"))) ?? notFound()),
);

app.delete("/admin/messages/:id", async (c) => {
  const { message } = (await ledgerOf(c.env).show(c.var.caller.scope, c.req.param("id"))) ?? notFound();
  // This answer has no body in which to say that the app may still get it.
  if (message.status === "receiving" || message.status === "sending") {
    const state = message.status === "sending" ? "being sent" : "arriving";
    throw new HTTPException(409, { message: `It is still ${state}. Try again in a moment.` });
  }
  await ledgerOf(c.env).remove([message.id]);
  return c.body(null, 204);
});

app.post("/admin/delete", async (c) => c.json(await ledgerOf(c.env).remove(readIds(await jsonOf(c.req)))));

app.post("/admin/done", async (c) => {
  const { ids, done } = readMark(await jsonOf(c.req));
  return c.json(await ledgerOf(c.env).markDone(c.var.caller.scope, ids, done));
});

app.post("/admin/retry", async (c) => {
  return c.json({ retrying: await ledgerOf(c.env).retryNow(readTarget(await jsonOf(c.req))) });
});

app.post("/admin/replay", async (c) => {
  const request = readReplay(await jsonOf(c.req));
  return c.json(await ledgerOf(c.env).replay(request, readCursor(c.req.query("cursor"))));
});

app.get("/admin/counts", async (c) => {
  const counts = await ledgerOf(c.env).counts();
  return c.json(c.req.query("sent") === "true" ? counts : { ...counts, sent: undefined });
});

app.get("/admin/metrics", async (c) => {
  const text = metrics(await ledgerOf(c.env).counts(), await ledgerOf(c.env).targets(), Date.now());
  return c.body(text, 200, { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" });
});

app.post(WAKE_PATH, async (c) => {
  if (!(await isWakeRequest(c.req.raw.headers, requireBinding(c.env, "INGRESS_SECRET"), Date.now()))) {
    return c.json({ error: "The request is not signed with the ingress secret, or is too old." }, 401);
  }
  await ledgerOf(c.env).wakeAfterDeploy();
  return c.body(null, 204);
});

app.route("/admin", addresses);
app.route("/", sending);
app.route(PULL_PATH, pull);

app.get("/links/mail/:name/:attachment?", async (c) => {
  const { name, attachment } = c.req.param();
  const object = (await isLiveLink(new URL(c.req.url), c.env)) && (await openBytes(c.env, `mail/${name}`));
  if (!object) return c.notFound();
  if (attachment === undefined) return download(object.body, name, MESSAGE_TYPE);
  return (await attachmentOf(object, Number(attachment))) ?? c.notFound();
});

app.notFound((c) => c.json({ error: "Not found." }, 404));

app.onError((error, c) => {
  if (error instanceof HTTPException) return c.json({ error: error.message }, error.status);
  if (error instanceof NoRoom) {
    return c.json({ error: error.message }, 503, { "Retry-After": String(MEMORY_RETRY_MS / 1000) });
  }
  logError("admin", error);
  return c.json({ error: "The store failed. The Worker's log has the cause." }, 500);
});
