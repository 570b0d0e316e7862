import { randomBytes } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { startApp } from "../support/app.js";
import { message, startWorker } from "../support/worker.js";
import { ENVELOPE, EVERY_BYTE, HTML, LOGO, REPLY, SUBJECT, sample } from "../worker/delivery/formats/sample.js";

const newSecret = (bytes) => `whsec_${randomBytes(bytes).toString("base64")}`;

async function post(raw, secret) {
  const app = await startApp();
  const config = { url: app.url, format: "json", secret_env: "KEY" };
  const worker = await startWorker(config, { bindings: { SECRET_KEY: secret } });
  await worker.send(raw, ENVELOPE);
  return app.requests[0];
}

test("the stock library verifies json with its default options", async () => {
  const secret = newSecret(32);
  const { body, headers } = await post(sample(), secret);

  expect(new Webhook(secret).verify(body.toString(), headers)).toMatchObject({
    id: headers["webhook-id"],
    envelope: ENVELOPE,
    subject: SUBJECT,
    replyText: REPLY,
    html: expect.stringContaining(HTML),
    attachments: [
      { filename: "logo.png", inline: true, contentId: "logo@example.org", content: LOGO.toString("base64") },
      { filename: "données.bin", inline: false, content: EVERY_BYTE.toString("base64") },
    ],
  });
  expect(() => new Webhook(newSecret(32)).verify(body.toString(), headers)).toThrow("No matching signature");
  expect(() => new Webhook(secret).verify(body.toString().replace("t42", "t43"), headers)).toThrow("No matching");
});

test.each([24, 64, 65])("it verifies a large body under a key of %i bytes", async (bytes) => {
  const secret = newSecret(bytes);
  const text = "😀é\n".repeat(20_000);
  const attachments = [{ filename: "a.bin", content: randomBytes(1_000_000) }];
  const { body, headers } = await post(message({ text, attachments }), secret);
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ replyText: text.trim() });
});
