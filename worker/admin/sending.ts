// The routes that send. They all answer as Cloudflare's sending API does, so that one client reads them all.
import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { HTTPException } from "hono/http-exception";
import { sha256Hex } from "../../core/lib/crypto.js";
import { MINUTE } from "../../core/lib/time.js";
import { ApiRefusal, SENDING_API_PATH } from "../../core/send/api-answer.js";
import { MOST_SENT_BYTES, readSend, readSendRaw, tooBig } from "../../core/send/api-request.js";
import { bindingTransport } from "../../core/send/binding-transport.js";
import type { Transport } from "../../core/send/transport.js";
import { IDEMPOTENCY_KEY } from "../../core/send/transport.js";
import { Reservation } from "../delivery/memory.js";
import type { Env } from "../env.js";
import { logError } from "../log.js";
import { responseTo } from "../sending/answer.js";
import { checkDomains, checkSender } from "../sending/guards.js";
import { replyTo } from "../sending/reply.js";
import type { Sending } from "../sending/send.js";
import { approve, send } from "../sending/send.js";
import { requireBinding, settingsOf } from "../settings.js";
import { NO_SUCH_MESSAGE } from "../store/ledger/schema.js";
import type { Submission } from "../store/ledger/sent/outbox.js";
import { ledgerOf } from "../store/stub.js";
import type { Api, Caller } from "./access.js";
import { jsonOf } from "./requests.js";

export const sending = new Hono<Api>();

const API = `${SENDING_API_PATH}/accounts/:account/email/sending`;
/** JSON's escapes can make a message much longer. */
const LONGEST_BODY = 2 * MOST_SENT_BYTES;
/** The body, its JSON, the decoded files, and the message that is composed of them. */
const MEMORY_FACTOR = 6;
const NOT_SENT = { maybeSent: false, mayPass: false };

const limited = bodyLimit({
  maxSize: LONGEST_BODY,
  async onError({ req: { raw } }) {
    // With its upload cut off, the caller would not read the answer, and could not know that nothing was sent.
    if (!raw.body?.locked) await raw.body?.pipeTo(new WritableStream());
    return tooBig().response(NOT_SENT);
  },
});

sending.post(`${API}/send`, limited, (c) => submit(c, async (body) => ({ outgoing: readSend(body) })));

sending.post(`${API}/send_raw`, limited, (c) => submit(c, async (body) => ({ outgoing: readSendRaw(body) })));

sending.post("/admin/messages/:id/reply", limited, (c) =>
  submit(c, async (body) => {
    const found = await ledgerOf(c.env).show(c.var.caller.scope, c.req.param("id"));
    if (!found) throw new ApiRefusal("notFound", NO_SUCH_MESSAGE);
    return { outgoing: await replyTo(found.message, found.objectKey, body, c.env), parentId: found.message.id };
  }),
);

sending.post("/admin/messages/:id/approve", async (c) => {
  const { receipt, recipients } = await toTheEnd(c, approve(c.req.param("id"), transportOf(c.env), c.env));
  return responseTo(receipt, recipients);
});

// Each of these is thrown before anything is handed to Cloudflare.
sending.onError((error) => {
  if (error instanceof ApiRefusal) return error.response(error.note ?? NOT_SENT);
  if (error instanceof HTTPException) throw error;
  logError("sending", error);
  const words = "The Worker failed before it sent anything, so it is safe to try again. Its log has the cause";
  return new ApiRefusal("unavailable", words).response({ maybeSent: false, mayPass: true });
});

function transportOf(env: Env): Transport {
  if (!settingsOf(env).sends)
    throw new ApiRefusal("sendingOff", "This Worker does not send. Set sending = true in postern.toml, and deploy");
  return bindingTransport({ binding: requireBinding(env, "EMAIL") });
}

/** A caller that hangs up must not cut a sending short, since nobody would then know how it ended. */
function toTheEnd<T>(c: Context<Api>, work: Promise<T>): Promise<T> {
  c.executionCtx.waitUntil(work.catch(() => {}));
  return work;
}

async function submit(
  c: Context<Api>,
  read: (body: unknown) => Promise<Pick<Sending, "outgoing" | "parentId">>,
): Promise<Response> {
  const {
    env,
    req,
    var: { caller },
  } = c;
  const transport = transportOf(env);
  const reservation = new Reservation({ target: "sending", lifetimeMs: 3 * MINUTE });
  try {
    await reservation.reserve(MEMORY_FACTOR * Number(req.header("Content-Length") ?? LONGEST_BODY));
    const body = await jsonOf(req);
    const { outgoing, parentId } = await read(body);
    if (caller.kind === "address") checkSender(outgoing, caller.address.address);
    // An answer is from an address that mail has come to, so its domain is routed.
    else if (!parentId) checkDomains(outgoing, settingsOf(env));

    const key = await keyOf(req.header("Idempotency-Key"), caller, [parentId, body]);
    const tokenHash = caller.kind === "address" ? caller.tokenHash : undefined;
    return responseTo(
      await toTheEnd(c, send({ outgoing, parentId, tokenHash, key }, transport, env)),
      outgoing.recipients,
    );
  } finally {
    reservation.release();
  }
}

async function keyOf(given: string | undefined, caller: Caller, message: unknown): Promise<Submission["key"]> {
  if (given === undefined) return undefined;
  if (!IDEMPOTENCY_KEY.test(given))
    throw new ApiRefusal("schema", "Idempotency-Key must be 1 to 255 characters of ASCII, with no space");
  // The order of a request's fields is no part of its message.
  const sorted = (_: string, value: unknown): unknown =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)))
      : value;
  return {
    name: `${caller.kind === "address" ? caller.scope.owner : caller.kind}/${await sha256Hex(given)}`,
    digest: await sha256Hex(JSON.stringify(message, sorted)),
  };
}
