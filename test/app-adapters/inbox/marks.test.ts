// What v3's metadata asks of an inbox: probes and links. Replays are among the duplicates.
import { createHash } from "node:crypto";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { concat, MiB } from "../../../core/lib/bytes.js";
import { answer, reset, startApp, through } from "../../support/app.js";
import { startWorker } from "../../support/worker.js";
import { answerOf, ENVELOPE, encode, message, post, recordingInbox, requestOf, signedAs } from "../requests.js";

describe("a probe", () => {
  const probe = { raw: "", marks: { probe: true } };

  test("runs no middleware, mailbox or store", async () => {
    const { inbox, mails, errors } = recordingInbox({ duplicates: {} });
    inbox.use((mail) => mails.push(mail));
    expect(await post(inbox, probe)).toMatchObject({ status: 200, verdict: "probe" });
    expect([...mails, ...errors]).toEqual([]);
  });

  test("needs the right secret", async () => {
    expect((await post(recordingInbox().inbox, { ...probe, secret: "wrong" })).status).toBe(401);
  });

  test("that has a body is mail, which a 200 would otherwise lose", async () => {
    expect((await post(recordingInbox().inbox, { ...probe, raw: message() })).verdict).toBe("accept");
  });
});

test("another signer's metadata marks nothing", async () => {
  const metadata = encode({ source: "other", data: { probe: true, link: true } });
  const response = await recordingInbox().inbox.fetch(requestOf(await signedAs({ metadata })));
  expect((await answerOf(response)).verdict).toBe("accept");
});

describe("a link", () => {
  const raw = concat([message(), Uint8Array.of(0, 0xe9, 0xff)]);
  const sha256 = createHash("sha256").update(raw).digest("hex");
  const serving = (bytes) => (response) => response.end(bytes);
  const linkTo = ({ url }, change = {}) => ({
    raw: JSON.stringify({ url: `${url}?signature=credential`, size: raw.length, sha256, ...change }),
    marks: { link: true },
  });

  test("gives the mailbox the mail that a post would, under the same id", async () => {
    const { inbox, mails, events } = recordingInbox();
    const store = await startApp(serving(raw));
    expect((await post(inbox, linkTo(store))).verdict).toBe("accept");
    expect(mails).toMatchObject([{ raw, envelope: ENVELOPE, subject: "Hello" }]);
    expect(events[0].size).toBe(raw.length);
    expect((await post(inbox, { raw })).text).toBe("Already handled.");
    expect((await post(inbox, { ...linkTo(store), marks: { link: true, replay: "1" } })).text).toBe("Accepted.");
  });

  test.each([
    ["the signature is wrong", { secret: "wrong" }, {}, 401],
    ["the message is above maxBytes", {}, { size: 26 * MiB + 1 }, 413],
    ["the request is not marked as one", { marks: undefined }, {}, 200],
    ["the size is missing", {}, { size: undefined }, 503],
    ["the size is negative", {}, { size: -1 }, 503],
    ["the URL is not HTTP", {}, { url: "data:,hello" }, 503],
    ["the body is not JSON", { raw: "{" }, {}, 503],
  ])("is not followed when %s", async (_, options, change, status) => {
    const store = await startApp(serving(raw));
    expect((await post(recordingInbox().inbox, { ...linkTo(store, change), ...options })).status).toBe(status);
    expect(store.requests).toEqual([]);
  });

  test.each([
    ["has expired", answer(404), "the answer was 404"],
    ["redirects", answer(302, "", { Location: "/elsewhere" }), "the answer was 302"],
    ["is reset", reset, "there was no answer"],
    ["gives other bytes", serving(raw.with(0, 0)), "other bytes"],
    ["gives too few", serving(raw.subarray(1)), "other bytes"],
    ["gives too many", serving(concat([raw, raw])), "too long"],
    ["breaks off", (response) => response.write(raw.subarray(1), () => response.socket.end()), "cut short"],
  ])("that %s defers the mail, and stays out of every message", async (_, respond, words) => {
    const { inbox, mails, errors } = recordingInbox();
    const store = await startApp(respond);
    const result = await post(inbox, linkTo(store));
    expect(result).toEqual({ status: 503, verdict: "defer", text: expect.stringContaining(words) });
    expect({ mails, errors }).toMatchObject({ mails: [], errors: [{ code: "link_failed" }] });
    expect(store.requests).toHaveLength(1);
    expect(inspect([result, errors], { depth: null })).not.toContain("credential");
  });

  test("that gives bytes without end is hung up on", async () => {
    let closed;
    const store = await startApp((response) => {
      closed = new Promise((resolve) => response.on("close", resolve));
      response.write(concat([raw, raw]));
    });
    expect((await post(recordingInbox().inbox, linkTo(store))).status).toBe(503);
    await closed;
  }, 45_000);

  test("from the real Worker is understood", async () => {
    const { inbox, mails } = recordingInbox();
    const app = await startApp(through(inbox.fetch));
    const worker = await startWorker({ url: app.url, store: true, link_above_bytes: 100 });
    expect(await worker.send(raw)).toEqual({ kind: "accepted" });
    expect(app.requests[0].headers["content-type"]).toBe("application/vnd.postern.link+json");
    expect(mails).toMatchObject([{ raw }]);
  });
});
