// A Worker with `sending = true`, on the stand-in for the binding, and all that has gone out through that.
import { createSender } from "../../app-adapters/send/index.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { concat, utf8 } from "../../core/lib/bytes.js";
import { parseMail } from "../../core/parse-mail.js";
import { PASSING, traceHeaders } from "../../core/simulation/trace-headers.js";
import { cloudflareEvent } from "../../deployer/local/event-queue.js";
import { at, startManaged } from "./addresses.js";
import { type Responder, startApp } from "./app.js";
import { ENVELOPE, message } from "./worker.js";

export const SEND_TOKEN = "ps_the-send-token";
export const LETTER = { from: "Acme <hello@example.com>", to: "ada@example.org", subject: "Welcome", text: "Hello." };

/** Cloudflare's side of the binding. It takes a message unless `refuse` gives an error code for it. */
export async function startCloudflareSending() {
  const outside = {
    gone: [] as { from: string; to: string[]; raw: Buffer }[],
    refuse: (_to: string[]): string | undefined => undefined,
    /** Answers a message that has gone. */
    answer: ((response) => response.end()) as Responder,
    /** The latest message, as its recipients get it. */
    last: () => parseMail(outside.gone.at(-1).raw),
    url: "",
  };
  const server = await startApp((response, received, request) => {
    const query = new URL(request.url, "http://127.0.0.1").searchParams;
    const code = outside.refuse(query.getAll("to"));
    if (code) return response.writeHead(400).end(JSON.stringify({ code, message: "Refused" }));
    outside.gone.push({ from: query.get("from"), to: query.getAll("to"), raw: received.body });
    outside.answer(response, received, request);
  });
  return Object.assign(outside, { url: server.url });
}

export async function startSending(config: EnvironmentConfig = {}, { outside: given = undefined, ...options } = {}) {
  const outside = given ?? (await startCloudflareSending());
  const store = await startManaged(
    {
      keep: true,
      sending: true,
      send_from: "hello@example.com",
      catch_all: ["in.example.com"],
      target: [{ match: "support@*", keep: true }],
      ...config,
    },
    {
      takesTurns: false,
      ...options,
      bindings: { SEND_TOKEN, SIMULATED_SENDING_URL: outside.url, ...options.bindings },
    },
  );
  const senderWith = (more = {}) =>
    createSender({ baseUrl: `${store.url}/client/v4`, apiToken: SEND_TOKEN, maxWaitSeconds: 0, ...more });
  return {
    ...store,
    outside,
    senderWith,
    sender: senderWith(),
    /** Calls the sending API as a program with no library would. */
    async post(method: string, body: object, headers = {}) {
      const init = {
        method: "POST",
        headers: { Authorization: `Bearer ${SEND_TOKEN}`, ...headers },
        body: JSON.stringify(body),
      };
      const response = await fetch(`${store.url}/client/v4/accounts/any/email/sending/${method}`, init);
      return { httpStatus: response.status, ...(await response.json()) };
    },
    /** Mail that Cloudflare has checked. */
    hears(local: string, draft = {}, checks = {}) {
      const envelope = { from: ENVELOPE.from, to: at(local) };
      const trace = traceHeaders({
        envelope,
        helo: "mail.example.org",
        author: draft.from ?? ENVELOPE.from,
        checks: { ...PASSING, ...checks },
      });
      return store.mail(local, concat([utf8(trace), message({ to: at(local), ...draft })]));
    },
    tell: (...events) => store.queue(events.map((event) => ({ body: cloudflareEvent("hello@example.com", event) }))),
  };
}
