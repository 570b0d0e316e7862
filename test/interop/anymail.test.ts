// Needs Debian's python3-django-anymail.
import { resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { message, startWorker } from "../support/worker.js";
import { awkwardFiles, ENVELOPE, latin1, nested, REPLY, sample } from "../worker/delivery/formats/sample.js";
import { startReceiver, WHOLE_SAMPLE } from "./receiver.js";

const SECRETS = { WEBHOOK_SECRET: "some-user:some-password", MAILGUN_WEBHOOK_SIGNING_KEY: "the-signing-key" };
let django;

beforeAll(async () => {
  django = await startReceiver("/usr/bin/python3", ["-B", resolve("test/interop/anymail/app.py")], SECRETS);
});
afterAll(() => django?.stop());

const login = { secret_env: "WEBHOOK_SECRET" };
const signed = { secret_env: "MAILGUN_WEBHOOK_SIGNING_KEY", basic_auth_env: "WEBHOOK_SECRET" };
const sender = ENVELOPE.from;
// Postmark's names are plain text. Anymail 9 makes an encoded word of one that is not ASCII, and leaves it so.
const from = [`=?utf-8?b?${Buffer.from("Martin, Zoë").toString("base64")}?=`, "zoe@example.org"];

describe.each([
  ["postmark", "postmark/inbound/", login, { sender, from, reply: REPLY }],
  // Anymail 9 takes this form, but goes on reading the parsed fields.
  ["postmark-raw", "postmark/inbound/", { ...login, raw_mime: true }, { sender, from, reply: REPLY }],
  ["mailgun", "mailgun/inbound/", signed, { sender, reply: REPLY }],
  ["mailgun-raw", "mailgun/inbound_mime/", signed, { sender }],
  ["sendgrid", "sendgrid/inbound/", login, { sender }],
  ["sendgrid-raw", "sendgrid/inbound/", { ...login, raw_mime: true }, { sender }],
])("%s", (name, path, keys, extras) => {
  const start = (secrets = SECRETS) =>
    startWorker(
      { url: `${django.url}/anymail/${path}`, format: name.split("-")[0], ...keys },
      { bindings: Object.fromEntries(Object.entries(secrets).map(([key, value]) => [`SECRET_${key}`, value])) },
    );

  test("hands the app the whole message, with its envelope", async () => {
    const worker = await start();
    expect(await worker.send(sample(`whole@${name}.test`), ENVELOPE)).toEqual({ kind: "accepted" });
    expect(await django.received(`whole@${name}.test`)).toMatchObject([{ ...WHOLE_SAMPLE, ...extras }]);
  });

  test("takes an empty file, no sender, no real address, and line breaks hidden in headers", async () => {
    const worker = await start();
    const raw = message({
      messageId: `odd@${name}.test`,
      from: "Mail System <MAILER-DAEMON>",
      to: "<postmaster>",
      attachments: [{ filename: "empty.txt", content: "" }],
      headers: { "X-Note": "=?utf-8?q?one=0D=0Atwo?=" },
    });
    expect(await worker.send(raw, { from: "" })).toEqual({ kind: "accepted" });
    expect(await django.received(`odd@${name}.test`)).toMatchObject([{ files: [{ name: "empty.txt", content: "" }] }]);
  });

  test("takes an attached message and a table in Latin-1, and a picture that is marked as an attachment", async () => {
    const worker = await start();
    expect(await worker.send(awkwardFiles(`files@${name}.test`), ENVELOPE)).toEqual({ kind: "accepted" });
    const [{ files }] = await django.received(`files@${name}.test`);
    const [picture, table, attached] = ["image/png", "text/csv", "message/rfc822"].map((type) =>
      files.find((file) => file.type === type),
    );
    expect(picture).toMatchObject({ contentId: "<logo@example.org>" });
    expect(attached).toMatchObject({ text: expect.stringContaining("Déjà vu") });
    // Postmark's form has no place for a charset.
    if (!name.startsWith("postmark")) expect(table).toMatchObject({ text: "Café" });
  });

  if (!name.endsWith("-raw")) {
    test("takes the original of a message that could not be read whole", async () => {
      const worker = await start();
      const raw = latin1(`Message-ID: <deep@${name}.test>`, ...nested(33));
      expect(await worker.send(raw, ENVELOPE)).toEqual({ kind: "accepted" });
      expect(await django.received(`deep@${name}.test`)).toMatchObject([{ files: [{ name: "original-message.eml" }] }]);
    });
  }

  test("leaves mail with its sender when the key is wrong", async () => {
    const worker = await start({ ...SECRETS, [keys.secret_env]: "wrong:wrong" });
    expect(await worker.send()).toEqual({ kind: "deferred", reason: "The app answered 400." });
  });
});
