// No action takes more than was meant, and the page says what it took.
import { expect, onTestFinished, test, vi } from "vitest";
import { AdminClient } from "../../../core/client/client.js";
import { answer, verdict } from "../../support/app.js";
import { startDeployedConsole, startLocalConsole } from "../../support/console.js";
import { LETTER, startSending } from "../../support/sending.js";
import { ADMIN_TOKEN, ENVELOPE, eventually, message } from "../../support/worker.js";

const read = async (url, headers = {}) => (await fetch(url, { headers })).text();
const wordsOf = async (url) => (await read(url)).replace(/<[^>]*>/g, "");
const subjectsIn = (page) => [...page.matchAll(/data-row[^>]*>([^<]*)/g)].map(([, subject]) => subject);
const post = async (url, fields = {}) =>
  (await fetch(url, { method: "POST", body: new URLSearchParams(fields) })).json();
const select = async (url, verb, filter) => url + (await post(`${url}/select/${verb}`, { all: "on", filter })).location;

test("erasing a person counts whose mail it is, lists all of it, takes sent mail, and names the +tags left", async () => {
  const store = await startSending();
  const url = await startDeployedConsole({ url: store.url, token: ADMIN_TOKEN });
  const receive = (from, draft) => store.simulate({ ...ENVELOPE, from }, message({ from, ...draft }));
  await receive("bo@example.org", { cc: "ada@example.org", subject: "Copied" });
  for (let n = 0; n < 50; n++) await receive("Ada@example.org", { subject: "Hers" });
  await receive("ada+shop@example.org", { subject: "Tagged" });
  await receive("bo@example.org", { cc: "ada+news@example.org", subject: "Tag copied" });
  await receive("nada+x@example.org", { subject: "Stranger" });
  await store.sender.send(LETTER);
  await store.sender.send({ ...LETTER, to: "bo@example.org", subject: "For Bo" });

  const batch = await select(url, "delete", "person=ada@example.org");
  const words = await wordsOf(batch);
  for (const part of ["Delete 52 messages", "50 from them", "1 that you sent to them", "1 with them only in copy"]) {
    expect(words).toContain(part);
  }
  expect(words).toContain(
    "includes 1 message under Sent. It leaves the mail of ada+shop@example.org, ada+news@example.org.",
  );
  expect(subjectsIn(await read(`${batch}?page=2`))).toEqual(["Hers", "Copied"]);
  expect(subjectsIn(await read(`${batch}?part=with them only in copy`))).toEqual(["Copied"]);

  await post(batch);
  await eventually(async () => expect(await read(batch)).toContain("Deleted 52 messages."));
  const left = [await store.admin.list(), await store.admin.list({ sent: true })].flatMap(({ messages }) => messages);
  expect(left.map(({ subject }) => subject)).toEqual(["Stranger", "Tag copied", "Tagged", "For Bo"]);

  await store.sender.send({ ...LETTER, to: "cy@example.org" });
  expect(await read(`${url}/?person=cy@example.org`)).toContain("Look for them under Sent");
  expect(subjectsIn(await read(await select(url, "delete", "sent=true&person=bo@example.org")))).toEqual(["For Bo"]);
});

test("each filter of the command narrows the list and the selection alike", async () => {
  const { url, send, admin } = await startLocalConsole();
  await send({ subject: "Other" });
  const draft = { from: "Zoë <zoe@example.net>", subject: "Wanted", messageId: "w@example.net" };
  const id = await send(draft, { to: "jobs@in.example.com" });
  await admin.markDone([id]);
  const { at } = (await admin.show(id)).attempts[0];
  for (const filter of [
    ...["from=zoe", "to=jobs", "subject=want", "messageId=w@example.net", "recipient=jobs@in.example.com"],
    ...["done=true", "words=wanted+zoe", "search=Wanted", "since=2h&from=zoe", `attemptedSince=${at}`],
  ]) {
    expect.soft(subjectsIn(await read(`${url}/?${filter}`)), filter).toEqual(["Wanted"]);
    expect
      .soft(subjectsIn(await read(await select(url, "delete", `status=delivered&${filter}`))), filter)
      .toEqual(["Wanted"]);
  }
  for (const filter of ["until=2h", "attemptedUntil=2h", "address=nobody@in.example.com", "sent=true"]) {
    expect.soft(subjectsIn(await read(`${url}/?${filter}`)), filter).toEqual([]);
  }
  for (const half of ["2020", "2020-01-0", "2020-01-01 10", "2020-13-01"]) {
    expect(await read(`${url}/?since=${half}`)).toContain("Arrived since needs a time");
    expect((await post(`${url}/select/delete`, { all: "on", filter: `since=${half}` })).tone).toBe("bad");
  }
});

test("times are shown and read in the browser's zone, which is named", async () => {
  const { url, send, admin } = await startLocalConsole();
  const { receivedAt } = await admin.show(await send());
  const there = new Date(Date.parse(receivedAt) + 5.75 * 3_600_000).toISOString().slice(0, 19);
  const inZone = (zone) => read(`${url}/?since=${there}&until=${there}`, { Cookie: `postern-zone=${zone}` });
  const page = await inZone("Asia%2FKathmandu");
  expect(page).toContain("Times in Asia/Kathmandu");
  expect(page).toContain(`, ${there.slice(11)}</time>`);
  expect(await inZone("UTC")).toContain("matches these filters");
  expect(await inZone("Nowhere")).toContain("Times in ");
});

test.each([3, 12])("a replay of %i shows what became of each", async (count) => {
  const { url, app, send, admin } = await startLocalConsole({ drain_per_minute: 6000 });
  const ids = [];
  for (let n = 0; n < count; n++) ids.push(await send({ subject: n === 0 ? "Good" : "Bad" }));
  app.respond = (response, received) =>
    (received.body.includes("Good") ? answer(200) : verdict(422, "reject", "No such ticket."))(response, received);
  const batch = await select(url, "replay", "status=delivered");
  await post(batch);
  await eventually(async () =>
    expect((await admin.counts()).statuses).toMatchObject({ pending: 0, parked: count - 1 }),
  );
  await admin.delete(ids[1]);

  const page = await read(batch);
  expect(page).toContain(
    `note bad"><strong>Replayed ${count} messages: 1 delivered, ${count - 2} parked, 1 deleted since.`,
  );
  expect(page).toContain("No such ticket.");
  expect(subjectsIn(await read(`${batch}?part=delivered`))).toEqual(["Good"]);

  expect(await read(`${url}/?status=parked`)).toContain("Replay all parked");
  expect(await read(`${url}/?status=parked&words=good`)).not.toContain("Replay all parked");
});

test("a cancelled export can be tried again", async () => {
  const { url, send } = await startLocalConsole();
  await send();
  const batch = await select(url, "export", "");
  const raw = vi.spyOn(AdminClient.prototype, "raw").mockRejectedValueOnce(new Error("Cancelled."));
  onTestFinished(() => raw.mockRestore());
  await read(`${batch}/archive`).catch(() => {});
  expect(await read(batch)).toMatch(/It stopped after 0 of 1.*\/archive/);
  await read(`${batch}/archive`);
  expect(await read(batch)).toContain("Exported 1 message");
});

test("a row gives a rejection once, as the app wrote it, and an error page as its words", async () => {
  const { url, app, send } = await startLocalConsole();
  app.respond = verdict(422, "reject", "Größe überschritten: 添付");
  const id = await send();
  app.respond = answer(502, "<!DOCTYPE html><style>p{}</style><h1>Bad &amp; gone</h1>\n<p>nginx</p><a href=", {
    "Retry-After": "600",
  });
  await send();
  const troubles = [...(await read(url)).matchAll(/class="trouble"[^>]*>(.*?)<\/td>/gs)];
  expect(troubles.map(([, cell]) => cell.replace(/<[^>]*>/g, "").trim())).toEqual([
    "The app answered 502. Bad &amp; gone nginx",
    "Größe überschritten: 添付",
  ]);
  expect(await wordsOf(`${url}/messages/${id}`)).not.toContain("uberschritten");
});
