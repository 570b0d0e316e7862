// Mail through Cloudflare: Email Sending, Email Routing, and routing's analytics.
import { Hono } from "hono";
import { createTransport } from "nodemailer";
import { newId } from "./account.js";
import { check, needs, success } from "./envelope.js";
import { publish } from "./queues.js";
import { email } from "./runtimes.js";

const header = (raw, name) => new RegExp(`^${name}: *(.*?)\\r?$`, "im").exec(raw.toString("latin1"))?.[1] ?? "";

const traceHeaders = ({ from, to }) =>
  [
    `Received: from mta.example.org (203.0.113.9) by cloudflare-email.net (cloudflare) id ${newId()} for <${to}>`,
    `Received-SPF: pass (mx.cloudflare.net) receiver=mx.cloudflare.net; client-ip=203.0.113.9; envelope-from="${from}";`,
    `Authentication-Results: mx.cloudflare.net; dkim=pass header.d=${from.split("@")[1]} header.s=local; dmarc=pass; spf=pass smtp.mailfrom=${from}`,
    "X-CF-SpamH-Score: 1\r\n",
  ].join("\r\n");

const STATUS = { accepted: "dropped", bounced: "rejected", deferred: "error" };

/** Takes a message as Email Routing does, and gives what the sender is told. Only "dropped" is a known status. */
export async function receive(account, runtimes, envelope, message) {
  const raw = Buffer.from(message);
  const { from, to } = envelope;
  const domain = to.toLowerCase().split("@")[1];
  const zone = account.zones.find((each) => each.enabled && each.isRouted(domain));
  if (!zone) return { kind: "unreachable" };

  const action = zone.actionFor(to.toLowerCase());
  const traced = account.omitsTraceHeaders ? raw : Buffer.concat([Buffer.from(traceHeaders(envelope)), raw]);
  const datetime = `${new Date().toISOString().slice(0, 19)}Z`;
  let outcome = action ? { kind: "accepted" } : { kind: "bounced", reason: "Address does not exist." };
  if (action?.type === "worker") outcome = await email(await runtimes.urlOf(action.value[0]), envelope, traced);
  zone.events.push({
    ...{ datetime, from, to, subject: header(raw, "Subject"), messageId: header(raw, "Message-ID") },
    ...{ status: STATUS[outcome.kind], action: action?.type ?? "unknown", errorDetail: outcome.reason ?? "" },
    ...{ spf: "pass", dkim: "pass", dmarc: "pass" },
  });
  return outcome;
}

/** Writes the message that a call to `send` describes. Blind copies are in its envelope alone. */
async function compose({ bcc, reply_to: replyTo, attachments = [], ...fields }) {
  const files = attachments.map(({ filename, content, type, disposition, content_id }) => ({
    ...{ filename, content, encoding: "base64" },
    ...{ contentType: type, contentDisposition: disposition, cid: content_id },
  }));
  const writer = createTransport({ streamTransport: true, buffer: true, newline: "windows" });
  const { envelope, message } = await writer.sendMail({ ...fields, replyTo, attachments: files });
  const blind = [bcc ?? []].flat().map((person) => person.address ?? person);
  return { envelope: { ...envelope, to: [...envelope.to, ...blind] }, message };
}

/** What the recipient's server says. The rest of the world takes all mail, but for names under .invalid. */
function fateOf(to, { kind, reason }) {
  if (kind === "bounced" || kind === "deferred") return { status: kind, reason };
  if (to.endsWith(".invalid")) return { status: "bounced", reason: "Permanent: no available upstream" };
  return { status: "delivered", reason: "250 OK" };
}

/** Email Sending, once it has taken a message. Nothing waits for the delivery, which fails only when the stand-in closes. */
function dispatch(cloudflare, from, recipients, raw) {
  cloudflare.account.sent.push({ from, recipients, raw });
  for (const to of recipients) {
    cloudflare
      .receive({ from: `bounces@cf-bounce.${from.split("@")[1]}`, to }, raw)
      .then((outcome) =>
        publish(cloudflare, { from, to, messageId: header(raw, "Message-ID"), ...fateOf(to, outcome) }),
      )
      .catch(() => {});
  }
}

/** Answers the simulator's `send_email` binding, which has checked the message and given it its Message-ID. */
export async function sendForBinding(cloudflare, request) {
  const query = new URL(request.url).searchParams;
  const [from, domain] = [query.get("from"), query.get("from").split("@")[1]];
  if (!cloudflare.account.canSendFrom(domain)) {
    return Response.json({ code: "E_SENDER_NOT_VERIFIED", message: `${domain} cannot send` }, { status: 400 });
  }
  dispatch(cloudflare, from, query.getAll("to"), await request.text());
  return Response.json({});
}

export function mailRoutes(cloudflare) {
  const { account } = cloudflare;
  const app = new Hono();
  function send(from, recipients, message) {
    const domain = from.split("@")[1];
    check(account.canSendFrom(domain), 403, 10203, "Sending is off");
    const message_id = `<${newId()}@${domain}>`;
    const raw = `Message-ID: ${message_id}\r\n${message.replace(/^Message-ID:.*\r?\n/im, "")}`;
    dispatch(cloudflare, from, recipients, raw);
    return success({ message_id, delivered: [], queued: recipients, permanent_bounces: [] });
  }
  app.post("/accounts/:id/email/sending/send", needs("Email Sending Write", 10102), async (c) => {
    const { envelope, message } = await compose(await c.req.json());
    check(envelope.from && envelope.to.length > 0, 400, 10001, "A message needs a sender and a recipient");
    return send(envelope.from, envelope.to, String(message));
  });
  app.post("/accounts/:id/email/sending/send_raw", needs("Email Sending Write", 10102), async (c) => {
    const { from, recipients, mime_message } = await c.req.json();
    check(!account.needsContentType || header(mime_message, "Content-Type"), 400, 10202, "No Content-Type");
    return send(from, recipients, mime_message);
  });
  const suppressions = "/accounts/:id/email/sending/suppressions";
  app.get(suppressions, needs("Email Sending Write", 10102), (c) =>
    success(account.suppressions.filter(({ email }) => email === (c.req.query("email") ?? email))),
  );
  app.delete(`${suppressions}/:entry`, needs("Email Sending Write", 10102), (c) => {
    const index = account.suppressions.findIndex(({ id }) => id === c.req.param("entry"));
    check(index >= 0, 404, 10000, "Not found");
    return success({ id: account.suppressions.splice(index, 1)[0].id });
  });
  // It has an envelope of its own, and refuses with a 200.
  app.post("/graphql", async (c) => {
    const { query, variables } = await c.req.json();
    const zone = account.zones.find(({ id }) => id === variables.zoneTag);
    if (!zone || !c.get("token").permissions.includes("Analytics Read")) {
      return c.json({ data: null, errors: [{ message: "not authorized for that zone" }] });
    }
    const fields = /\)\s*{([\w\s]+)}/.exec(query)[1].trim().split(/\s+/);
    const start = Math.floor(Date.parse(variables.start) / 1000) * 1000;
    const events = zone.events.filter(({ datetime }) => Date.parse(datetime) >= start).reverse();
    const emailRoutingAdaptive = events.map((event) => Object.fromEntries(fields.map((name) => [name, event[name]])));
    return c.json({ data: { viewer: { zones: [{ emailRoutingAdaptive }] } }, errors: null });
  });
  return app;
}
