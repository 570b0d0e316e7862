import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { createInbox, type Mail } from "../../../app-adapters/index.js";
import { MiB } from "../../../core/lib/bytes.js";
import { answer, startApp, through } from "../../support/app.js";
import { MINUTE, startStore } from "../../support/store.js";
import { eventually, message, SECRET } from "../../support/worker.js";
import { sized } from "./size.js";

const HOST_LIMIT = 4_500_000;
// In base64 with its line breaks, the larger comes to 25 MiB.
const FILE_SIZE = sized(4 * MiB, Math.floor((25 * MiB * 57) / 78) - 1000);

async function serverlessApp() {
  const mails: Mail[] = [];
  const working = through(createInbox({ secret: SECRET }).fallback((mail) => mails.push(mail)).fetch);
  const app = await startApp((response, received, request) =>
    (received.body.length > HOST_LIMIT ? answer(413) : working)(response, received, request),
  );
  return { app, mails };
}

test("large mail reaches an app that refuses large bodies, as the same Mail", async () => {
  const { app, mails } = await serverlessApp();
  const content = randomBytes(FILE_SIZE);
  const raw = message({ attachments: [{ filename: "scan.pdf", content }] });
  const plain = await startStore({ url: app.url, on_failure: "bounce" });
  expect((await plain.receive(raw)).kind).toBe("bounced");

  const store = await startStore({ url: app.url, link_above_bytes: 4_000_000 });
  const { id } = await store.receive(raw);
  await store.reaches(id, "delivered", 1);
  expect(mails[0].id).toBe(id);
  expect(Buffer.compare(mails[0].raw, raw)).toBe(0);
  expect(content.equals(mails[0].attachments[0].content)).toBe(true);

  await store.receive();
  const types = app.requests.slice(1).map(({ headers }) => headers["content-type"]);
  expect(types).toEqual(["application/vnd.postern.link+json", "message/rfc822"]);
});

test("a link outlives a retention of 0, and a changed or expired one gives nothing", async () => {
  const { app } = await serverlessApp();
  const store = await startStore({ url: app.url, link_above_bytes: 0, retention_days: 0 });
  await Promise.all([store.receive(), store.receive()]);
  const [link, other] = app.requests.map(({ body }) => new URL(JSON.parse(body.toString()).url));
  const statusOf = async (url: URL | string) => (await fetch(url)).status;

  await store.advance(14 * MINUTE);
  expect((await store.admin.list()).messages).toEqual([]);
  expect(await statusOf(link)).toBe(200);

  const changed = [
    link.href.replace(/.$/, (digit) => (digit === "0" ? "1" : "0")),
    link.href.replace("expires=", "expires=9"),
    link.href.replace("?", "/0?"),
    link.href.replace(/&signature=.*/, ""),
    other.origin + other.pathname + link.search,
    link.origin + link.pathname,
  ];
  expect(await Promise.all(changed.map(statusOf))).toEqual(changed.map(() => 404));

  await store.fault({ steps: ["delete"], how: "fail" });
  await store.advance(2 * MINUTE);
  expect(await store.objects()).toHaveLength(2);
  expect(await statusOf(link)).toBe(404);
  await store.fault(undefined);
  await store.advance(2 * MINUTE);
  await eventually(async () => expect(await store.objects()).toEqual([]));
});

test("a 2xx from an app that does not understand links is a failed attempt", async () => {
  const store = await startStore({ url: (await startApp()).url, link_above_bytes: 0 });
  const { id } = await store.receive();
  expect(await store.admin.show(id)).toMatchObject({ status: "pending", reason: expect.stringContaining("link") });
});
