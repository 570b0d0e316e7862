// Needs Debian's ruby-actionmailbox, ruby-railties, ruby-sqlite3 and puma.
import { resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { eventually, message, startWorker } from "../support/worker.js";
import { ENVELOPE, latin1, sample } from "../worker/delivery/formats/sample.js";
import { startReceiver, WHOLE_SAMPLE } from "./receiver.js";

const KEY = "the-rails-key";
let rails;

beforeAll(async () => {
  const env = { RAILS_INBOUND_EMAIL_PASSWORD: KEY, MAILGUN_INGRESS_SIGNING_KEY: KEY };
  const args = ["--bind", "tcp://127.0.0.1:0", "--threads", "1:1", resolve("test/interop/action-mailbox/config.ru")];
  rails = await startReceiver("puma", args, env);
});
afterAll(() => rails?.stop());

describe.each([
  ["action-mailbox", "relay/inbound_emails"],
  ["postmark", "postmark/inbound_emails"],
  ["mailgun", "mailgun/inbound_emails/mime"],
  ["sendgrid", "sendgrid/inbound_emails"],
])("%s", (format, path) => {
  const start = (more = {}, key = KEY) =>
    startWorker(
      { url: `${rails.url}/rails/action_mailbox/${path}`, format, secret_env: "KEY", ...more },
      { bindings: { SECRET_KEY: key } },
    );

  test("reaches the mailbox of a Bcc whole, and only once if it is sent twice", async () => {
    const worker = await start();
    const raw = sample(`whole@${format}`);
    expect(await worker.send(raw, ENVELOPE)).toEqual({ kind: "accepted" });
    expect(await worker.send(raw, ENVELOPE)).toEqual({ kind: "accepted" });
    expect(await rails.received(`whole@${format}`)).toMatchObject([WHOLE_SAMPLE]);
  });

  test("takes mail from the null sender with raw Latin-1 in its header and its only part", async () => {
    const worker = await start();
    const headers = ["From: a@example.org", `Message-ID: <bare@${format}>`, "Subject: Café"];
    const raw = latin1(...headers, "Content-Type: text/plain; charset=iso-8859-1", "", "Déjà vu");
    expect(await worker.send(raw, { ...ENVELOPE, from: "" })).toEqual({ kind: "accepted" });
    expect(await rails.received(`bare@${format}`)).toMatchObject([{ text: expect.stringContaining("Déjà vu") }]);
  });

  test("runs the mailbox again on a replay", async () => {
    const worker = await start({ store: true });
    await worker.send(sample(`replay@${format}`), ENVELOPE);
    const { messages } = await worker.admin.list();
    await worker.admin.replay({ ids: [messages[0].id] });
    await eventually(async () => expect(await rails.received(`replay@${format}`)).toHaveLength(2));
  });

  test("leaves mail with its sender when the key is wrong", async () => {
    const worker = await start({}, "not-the-key");
    expect(await worker.send(message(), ENVELOPE)).toEqual({ kind: "deferred", reason: "The app answered 401." });
  });
});
