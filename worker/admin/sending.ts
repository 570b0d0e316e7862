// The routes that send. They all answer as Cloudflare's sending API does, so that one client reads them all.
import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { fromUtf8 } from "../../core/lib/bytes.js";
import { sha256Hex } from "../../core/lib/crypto.js";
import { parseJson } from "../../core/lib/json.js";
import { MINUTE, SECOND, within } from "../../core/lib/time.js";
import { ApiRefusal, SENDING_API_PATH } from "../../core/send/api-answer.js";
import { MOST_SENT_BYTES, readSend, readSendRaw, tooBig } from "../../core/send/api-request.js";
import { bindingTransport } from "../../core/send/binding-transport.js";
import { IDEMPOTENCY_KEY, type Transport } from "../../core/send/transport.js";
import { Reservation } from "../delivery/memory.js";
import { readMessage } from "../delivery/streams.js";
import type { Env } from "../env.js";
import { logError } from "../log.js";
import { responseTo, stillAtWork } from "../sending/answer.js";
import { checkDomains, checkSender } from "../sending/guards.js";
import { replyTo } from "../sending/reply.js";
import { approve, type Sending, send } from "../sending/send.js";
import { requireBinding, settingsOf } from "../settings.js";
import { NO_SUCH_MESSAGE } from "../store/ledger/schema.js";
import { MAY_NOT_SEND, type Receipt, type Submission } from "../store/ledger/sent/outbox.js";
import { ledgerOf } from "../store/stub.js";
import type { Api, Caller } from "./access.js";

export const sending = new Hono<Api>();

const API = `${SENDING_API_PATH}/accounts/:account/email/sending`;
/** JSON's escapes can make a message much longer. */
const LONGEST_BODY = 2 * MOST_SENT_BYTES;
/** The body, its JSON, the decoded files, and the message that is composed of them. */
const MEMORY_FACTOR = 6;
const NOT_SENT = { maybeSent: false, mayPass: false };

/** A caller who stalls must not keep memory from the mail that is coming in. */
const UPLOAD_PATIENCE_MS = 30 * SECOND;

sending.post(`${API}/send`, (c) => submit(c, async (body) => ({ outgoing: readSend(body) })));

sending.post(`${API}/send_raw`, (c) => submit(c, async (body) => ({ outgoing: readSendRaw(body) })));

sending.post("/admin/messages/:id/reply", (c) =>
  submit(c, async (body, key) => {
    const found = await ledgerOf(c.env).show(c.var.caller.scope, c.req.param("id"));
    if (found)
      return { outgoing: await replyTo(found.message, found.objectKey, body, c.env), parentId: found.message.id };
    // The key outlasts the message that was answered, and the answer may have gone.
    const earlier = key && (await ledgerOf(c.env).earlierSending(key));
    if (earlier?.kind === "repeat") return earlier.receipt;
    if (earlier?.kind === "busy") throw stillAtWork();
    throw new ApiRefusal("notFound", NO_SUCH_MESSAGE);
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

/** `read` gives the message to send, or what became of it if that is known already. */
async function submit(
  c: Context<Api>,
  read: (body: unknown, key: Submission["key"]) => Promise<Pick<Sending, "outgoing" | "parentId"> | Receipt>,
): Promise<Response> {
  const [{ env, req }, { caller }] = [c, c.var];
  const transport = transportOf(env);
  const reservation = new Reservation({ target: "sending", lifetimeMs: 3 * MINUTE });
  try {
    const body = await readBody(c, reservation);
    const key = await keyOf(req.header("Idempotency-Key"), caller, [req.param("id"), body]);
    const message = await read(body, key);
    if (!("outgoing" in message)) return responseTo(message, []);
    const { outgoing, parentId } = message;
    if (caller.kind === "address") checkSender(outgoing, caller.address.address);
    // An answer is from an address that mail has come to, so its domain is routed.
    else if (!parentId) checkDomains(outgoing, settingsOf(env));

    const tokenHash = caller.kind === "address" ? caller.tokenHash : undefined;
    const receipt = await toTheEnd(c, send({ outgoing, parentId, tokenHash, key }, transport, env));
    return responseTo(receipt, outgoing.recipients);
  } finally {
    reservation.release();
  }
}

/** Memory is set aside only for bytes that have really come, whatever length the request claims. */
async function readBody({ req, var: { caller } }: Context<Api>, reservation: Reservation): Promise<unknown> {
  const stream = req.raw.body ?? new Blob([]).stream();
  const isTooLong = Number(req.header("Content-Length")) > LONGEST_BODY;
  if (isTooLong || (caller.kind === "address" && caller.address.send === "none")) {
    // With its upload cut off, the caller would not read the answer, and could not know that nothing was sent.
    await stream.pipeTo(new WritableStream());
    throw isTooLong ? tooBig() : new ApiRefusal("forbidden", MAY_NOT_SEND);
  }
  const reading = readMessage(stream, 0, async (size) => {
    // The buffer grows ahead of what has come.
    if (size > 4 * LONGEST_BODY) throw tooBig();
    await reservation.reserve(size);
  });
  const { bytes } = await within(UPLOAD_PATIENCE_MS, "The upload", reading);
  if (bytes.length > LONGEST_BODY) throw tooBig();
  await reservation.reserve(MEMORY_FACTOR * bytes.length);
  return parseJson(fromUtf8(bytes));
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
