import { expect, test } from "vitest";
import { answer, startApp } from "../../../../support/app.js";
import { MINUTE, startStore } from "../../../../support/store.js";
import { eventually } from "../../../../support/worker.js";

test("alerts go to a secret URL, say whose they are, and tell of an outage's end if they told of its start", async () => {
  const [app, chat] = [await startApp(), await startApp()];
  const bindings = { POSTERN_OWNER: "acme/staging", SECRET_CHAT_URL: `${chat.url}/secret-path` };
  const store = await startStore({ url: app.url, alert_url_env: "CHAT_URL" }, { bindings });
  const notices = () => chat.requests.map(({ body }) => JSON.parse(String(body)));
  async function outage(minutes: number, told: number) {
    app.respond = answer(500);
    for (let sent = 0; sent < 5; sent++) await store.receive();
    await store.advance(minutes * MINUTE);
    await eventually(() => expect(notices()).toHaveLength(told));
    app.respond = answer(200);
    await store.receive();
  }
  await outage(1, 0);
  await outage(16, 1);
  const data = { project: "acme", environment: "staging", target: "default" };
  await eventually(() =>
    expect(notices()).toMatchObject([
      { type: "target.down", data, text: expect.stringContaining("(acme/staging)") },
      { type: "target.up", data, text: 'Postern (acme/staging): target "default" is taking mail again.' },
    ]),
  );
});

test("an alert URL that cannot be used is not shown in the log", async () => {
  const app = await startApp(answer(500));
  const bindings = { SECRET_CHAT_URL: "secret-path" };
  const store = await startStore({ url: app.url, alert_url_env: "CHAT_URL" }, { bindings });
  for (let sent = 0; sent < 5; sent++) await store.receive();
  await store.advance(16 * MINUTE);
  await eventually(() => expect(store.lines.join()).toContain("The alert URL did not answer"));
  expect(store.lines.join()).not.toContain("secret-path");
});
