import { build } from "esbuild";
import { expect, test } from "vitest";
import { ENVELOPE, eventually, message, startWorker } from "../support/worker.js";

const APP = `
import { createInbox, defer, reject } from "./dist/index.js";
import { inbound } from "./dist/cloudflare.js";

const inbox = createInbox({ onError: () => {} })
  .mailbox("support@*", (mail, _, { env, ctx, request }) => {
    const seen = [mail.subject, mail.envelope.from, env.GREETING, request instanceof Request];
    ctx.waitUntil(scheduler.wait(1).then(() => console.log(JSON.stringify(seen))));
  })
  .mailbox("no@*", () => reject("Nö,\\nthanks."))
  .mailbox("later@*", () => defer("Private words."))
  .mailbox("broken@*", () => Promise.reject(new Error("Private words.")));

export default { email: inbound(inbox) };`;

test("an inbox is a Worker's email handler, with no secret", async () => {
  const { outputFiles } = await build({
    stdin: { contents: APP, resolveDir: "." },
    bundle: true,
    format: "esm",
    write: false,
    logLevel: "error",
  });
  const worker = await startWorker({}, { modules: { "worker.js": outputFiles[0].text }, bindings: { GREETING: "Hi" } });
  const send = (local: string) => worker.send(message(), { to: `${local}@in.example.com` });

  const raw = message();
  for (const _ of ["first", "duplicate"])
    expect(await worker.send(raw, { ...ENVELOPE, from: "<>" })).toEqual({ kind: "accepted" });
  expect(await send("no")).toEqual({ kind: "bounced", reason: "No, thanks." });
  expect(await send("nobody")).toEqual({ kind: "bounced", reason: "Unknown address." });
  expect(await send("later")).toEqual({ kind: "deferred", reason: "The inbox asked for the message later." });
  expect(await send("broken")).toEqual({ kind: "deferred", reason: "The mailbox failed." });
  await eventually(() => expect(worker.lines).toEqual(['["Hello","","Hi",true]']));
});
