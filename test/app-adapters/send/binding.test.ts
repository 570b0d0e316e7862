import { readFileSync } from "node:fs";
import { stripVTControlCharacters } from "node:util";
import { build } from "esbuild";
import { Log, LogLevel, Miniflare } from "miniflare";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { createSender } from "../../../app-adapters/send/index.js";
import { COMPATIBILITY_DATE } from "../../../deployer/lib/package-files.js";

const message = { from: "App <app@example.com>", to: "ada@example.org", subject: "Hi", text: "Hello." };

describe("the built package in workerd, with Miniflare's send_email binding", () => {
  const APP = `
    import { createReplies } from "postern-mail/replies";
    import { createSender } from "postern-mail/send";
    const replies = createReplies({ secret: "test-secret", domain: "in.example.com" });
    export default {
      async fetch(request, env) {
        const mail = await request.json();
        const sender = createSender({ binding: env.EMAIL });
        const sending = mail.raw ? sender.sendRaw(mail) : sender.send(await replies.stamp(mail, "42"));
        return Response.json(await sending.catch((error) => ({ ...error, message: error.message })));
      },
    };`;
  let miniflare;
  let log = "";
  const send = async (mail) =>
    (await miniflare.dispatchFetch("http://app/", { method: "POST", body: JSON.stringify(mail) })).json();
  /** Miniflare writes what it is given to files, and logs their paths. */
  const savedFiles = (extension) =>
    (log.match(new RegExp(`\\S+/[\\w-]{30,}\\.${extension}`, "g")) ?? []).map((path) => readFileSync(path, "utf8"));

  beforeAll(async () => {
    const { outputFiles } = await build({
      stdin: { contents: APP, resolveDir: "." },
      bundle: true,
      format: "esm",
      write: false,
      tsconfigRaw: {},
    });
    class Recorder extends Log {
      log(line) {
        log += `${stripVTControlCharacters(line)}\n`;
      }
    }
    miniflare = new Miniflare({
      cf: false,
      log: new Recorder(LogLevel.INFO),
      compatibilityDate: COMPATIBILITY_DATE,
      modulesRoot: "/",
      modules: [{ type: "ESModule", path: "/app.js", contents: outputFiles[0].text }],
      email: {
        send_email: [{ name: "EMAIL", allowed_destination_addresses: ["ada@example.org", "grace@example.org"] }],
      },
    });
    await miniflare.ready;
  });
  afterAll(() => miniflare.dispose());

  test("sends a message with an inline image", async () => {
    const attachments = [{ filename: "logo.svg", content: "<svg/>", contentId: "logo" }];
    expect(await send({ ...message, bcc: "grace@example.org", attachments })).toEqual({
      messageId: expect.stringMatching(/^[^<>]+@example\.com$/),
      delivered: [],
      queued: ["ada@example.org", "grace@example.org"],
      bounced: [],
      suppressed: [],
    });
    await vi.waitFor(() => expect(log).toContain("Attachment (inline): logo.svg"), 30_000);
    expect(log).toContain('From: "App" <app@example.com>\nTo: ada@example.org\nBcc: grace@example.org\nSubject: Hi');
    expect(savedFiles("svg")).toEqual(["<svg/>"]);
  });

  const raw = "From: app@example.com\r\nMessage-ID: <1@example.com>\r\nSubject: é\r\n\r\nHello.\r\n";

  test("sends a raw message to each recipient", async () => {
    const to = ["ada@example.org", "grace@example.org"];
    expect(await send({ from: message.from, to, raw })).toMatchObject({ queued: to });
    await vi.waitFor(() => expect(savedFiles("eml")).toEqual([raw, raw]), 30_000);
  });

  test("says who already has a raw message when a later recipient fails", async () => {
    expect(await send({ from: message.from, to: ["ada@example.org", "eve@example.org"], raw })).toMatchObject({
      maybeSent: true,
      message: expect.stringMatching(/eve@example.org not allowed.* already gone to ada@example.org\.$/),
    });
  });
});

// Miniflare's binding gives no error codes and shows only some fields, so these use a stand-in.
describe("a stand-in for the binding", () => {
  test("gets the binding's own field names", async () => {
    const send = vi.fn(async () => ({ messageId: "<1@example.com>" }));
    const attachments = [{ filename: "a.png", content: Uint8Array.of(1), contentType: "image/png", contentId: "a" }];
    await createSender({ binding: { send } }).send({
      ...message,
      replyTo: "Desk <r@example.com>",
      references: "a@x",
      attachments,
    });
    expect(send.mock.calls[0][0]).toStrictEqual({
      from: { name: "App", email: "app@example.com" },
      to: ["ada@example.org"],
      replyTo: { name: "Desk", email: "r@example.com" },
      subject: "Hi",
      text: "Hello.",
      headers: { References: "<a@x>" },
      attachments: [
        { filename: "a.png", content: Uint8Array.of(1), type: "image/png", contentId: "a", disposition: "inline" },
      ],
    });
  });

  test.each([
    ["E_RATE_LIMIT_EXCEEDED", "rate_limit", false, 4],
    ["E_DAILY_LIMIT_EXCEEDED", "rate_limit", false, 1],
    ["E_SENDER_NOT_VERIFIED", "configuration", false, 1],
    ["E_RECIPIENT_PLAN_RESTRICTED", "configuration", false, 1],
    ["E_EMAIL_SENDING_NOT_READY", "configuration", false, 1],
    ["E_ACCOUNT_SUSPENDED", "authentication", false, 1],
    ["E_RECIPIENT_SUPPRESSED", "validation", false, 1],
    ["E_HEADER_NOT_ALLOWED", "validation", false, 1],
    ["E_INTERNAL_SERVER_ERROR", "server", true, 1],
    [undefined, "server", true, 1],
  ])("%s is a %s error", async (cloudflareCode, code, maybeSent, attempts) => {
    const send = vi.fn().mockRejectedValue(Object.assign(new Error("no"), { code: cloudflareCode }));
    const sending = createSender({ binding: { send }, maxWaitSeconds: 0 }).send(message);
    await expect(sending).rejects.toMatchObject({ code, cloudflareCode, maybeSent, hint: expect.any(String) });
    expect(send).toHaveBeenCalledTimes(attempts);
  });

  test("one that never answers times out", async () => {
    const sender = createSender({ binding: { send: () => new Promise(() => {}) }, timeoutSeconds: 0.01 });
    await expect(sender.send(message)).rejects.toMatchObject({ code: "network", maybeSent: true });
  });

  test("a missing one is named", async () => {
    await expect(createSender({ binding: undefined }).send(message)).rejects.toThrow("not a send_email binding");
  });
});
