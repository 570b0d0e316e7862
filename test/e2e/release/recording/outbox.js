// Mail that an app sent to a release's local mode, by each way in, and the conversations that it is part of.
import assert from "node:assert/strict";
import { createTransport } from "nodemailer";
import { turn } from "../samples.js";

const [APP, ADA] = ["support@in.example.com", "ada@example.org"];

const QUERIES = ["to=ada", "from=support", "person=grace@example.org", "person=audit@example.com", "subject=café"];
QUERIES.push("search=Hopper", "messageId=%3Cgoodbye@example.org%3E", "until=2026-01-01T00:00:00Z");

export async function recordOutbox(local) {
  const get = (path) => fetch(`${local.consoleUrl}/outbox${path}`);
  const list = async (query = "") => (await (await get(`?${query}`)).json()).messages;
  async function send(route, body) {
    const init = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    const response = await fetch(`${local.consoleUrl}/client/v4/accounts/local/email/sending/${route}`, init);
    assert(response.ok, await response.text());
    return (await list())[0];
  }
  async function submit(to, raw) {
    const transport = createTransport({ host: "127.0.0.1", port: local.outboxPort, ignoreTLS: true });
    await transport.sendMail({ envelope: { from: APP, to }, raw });
    return (await list())[0];
  }

  const question = await local.send("question", turn("question"));
  const answer = await send("send", {
    from: APP,
    to: ADA,
    cc: [{ name: "Grace Hopper", address: "grace@example.org" }],
    bcc: ["audit@example.com"],
    subject: "Re: The printer at the café",
    text: "The answer.",
    headers: { "In-Reply-To": "<question@example.org>", References: "<question@example.org>" },
    attachments: [{ filename: "a.csv", type: "text/csv", disposition: "attachment", content: btoa("a,b") }],
  });
  // This one is linked to the question only through sent mail.
  const thanks = await local.send("thanks", turn("thanks", `In-Reply-To: <${answer.messageId}>`));
  const goodbye = await submit([ADA], turn("goodbye", "References: <thanks@example.org>"));

  const raw = await send("send_raw", { from: APP, recipients: [ADA], mime_message: String(turn("raw")) });
  const objection = await local.send("objection", turn("objection", `In-Reply-To: <${raw.messageId}>`));
  // It has no Message-ID, and is not UTF-8.
  const alone = await submit(["eve@example.org"], Buffer.from(`From: ${APP}\r\n\r\nThe caf\xe9.\r\n`, "latin1"));

  const messages = [];
  for (const record of await list()) {
    messages.push({ record, raw: Buffer.from(await (await get(`/${record.id}`)).arrayBuffer()).toString("base64") });
  }
  const searches = {};
  for (const query of QUERIES) searches[query] = (await list(query)).map(({ id }) => id);
  const conversations = [{ question, answer, thanks, goodbye }, { raw, objection }, { alone }].map((turns) =>
    Object.values(turns).map(({ id }) => id),
  );
  return { messages, searches, conversations };
}
