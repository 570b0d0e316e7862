// Requests as the Worker signs them, and an inbox that records what becomes of them.
import { createInbox } from "../../app-adapters/index.js";
import { toBytes, utf8 } from "../../core/lib/bytes.js";
import { base64url } from "../../core/lib/encoding.js";
import { HEADER, MESSAGE_TYPE, sign, signature, signedPrefix } from "../../core/protocol/wire.js";
import { ENVELOPE, message, SECRET } from "../support/worker.js";

export { ENVELOPE, message, SECRET };

/** The options for `fetch` or `Request`. `envelope: undefined` makes it v1, and `marks` v3. */
export async function signed({ raw = message(), secret = SECRET, headers = {}, ...claims } = {}) {
  const body = toBytes(raw);
  const signature = await sign(secret, body, { now: Date.now(), envelope: ENVELOPE, ...claims });
  return { method: "POST", duplex: "half", body, headers: { "Content-Type": MESSAGE_TYPE, ...signature, ...headers } };
}

export const requestOf = (init) => new Request("http://app.test/inbound", init);

export const answerOf = async (response) => ({
  status: response.status,
  verdict: response.headers.get("X-Postern-Verdict"),
  text: await response.text(),
});

export const post = async (inbox, options, env) => answerOf(await inbox.fetch(requestOf(await signed(options)), env));

/** A body with no length, which counts how much of it was asked for. */
export function inChunks(bytes, size = 1000) {
  const pull = (controller) => {
    if (stream.given >= bytes.length) return controller.close();
    controller.enqueue(bytes.slice(stream.given, stream.given + size));
    stream.given += size;
  };
  const stream = Object.assign(new ReadableStream({ pull }, { highWaterMark: 0 }), { given: 0 });
  return stream;
}

/** Its fallback records each mail, and then does what `handler` does. */
export function recordingInbox(options = {}, handler = () => {}) {
  const [mails, errors, events] = [[], [], []];
  const inbox = createInbox({
    secret: SECRET,
    onError: (error) => errors.push(error),
    onEvent: (event) => events.push(event),
    ...options,
  }).fallback((mail, context) => {
    mails.push(mail);
    return handler(mail, context);
  });
  return { inbox, mails, errors, events };
}

/** A promise that the test settles. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** Truly signed, whatever the fields hold. It has no body. */
export async function signedAs(given) {
  const fields = { timestamp: String(Math.floor(Date.now() / 1000)), envelope: encode(ENVELOPE), ...given };
  const headers = {
    [HEADER.timestamp]: fields.timestamp,
    [HEADER.signature]: await signature(SECRET, signedPrefix(fields)),
    ...(fields.envelope && { [HEADER.version]: fields.metadata ? "3" : "2", [HEADER.envelope]: fields.envelope }),
    ...(fields.metadata && { [HEADER.metadata]: fields.metadata }),
  };
  return { method: "POST", headers };
}

export const encode = (value) => base64url(utf8(typeof value === "string" ? value : JSON.stringify(value)));
