import { Webhook } from "standardwebhooks";
import { describe, expect, test } from "vitest";
import { startApp } from "../../support/app.js";
import { startWorker } from "../../support/worker.js";
import { aimedAt, bytesOf, RELEASES, secretsOf } from "./releases.js";

describe.each(RELEASES)("the json format of $version", ({ recorded }) => {
  const { config, variables, posts } = recorded("json-format");

  test("each field has its value, under a Standard Webhooks signature", async () => {
    const app = await startApp();
    const worker = await startWorker({ ...aimedAt(app, config), store: true }, { bindings: secretsOf(variables) });
    // A link has its own host, key and expiry each time.
    const anyLink = (key: string, value: unknown) => (key === "url" ? expect.stringContaining(worker.url) : value);

    for (const { raw, envelope, body, webhookId } of posts) {
      expect(await worker.send(bytesOf(raw), envelope)).toEqual({ kind: "accepted" });
      const [request] = app.requests.splice(0);
      const posted = new Webhook(variables.WEBHOOK_KEY).verify(request.body, request.headers);
      expect(posted, envelope.to).toMatchObject(JSON.parse(JSON.stringify(body), anyLink));
      expect(request.headers).toMatchObject({ "content-type": "application/json", "webhook-id": webhookId });
    }
  });
});
