import { once } from "node:events";
import { request } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { AdminClient } from "../../../core/client/client.js";
import { MiB } from "../../../core/lib/bytes.js";
import { parseMail } from "../../../core/parse-mail.js";
import { answer, verdict } from "../../support/app.js";
import { startDeployedConsole, startLocalConsole } from "../../support/console.js";
import { startPull } from "../../support/pull.js";
import { ADMIN_TOKEN, eventually, message } from "../../support/worker.js";

const read = async (url) => (await fetch(url)).text();

async function post(url, fields = {}, files = []) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  for (const file of files) body.append("files", file);
  const response = await fetch(url, { method: "POST", body });
  return { status: response.status, ...(await response.json()) };
}

/** `fetch` will not send a Host of our choosing. */
async function statusOf(url, method, headers) {
  const [response] = await once(request(url, { method, headers }).end(), "response");
  return response.resume().statusCode;
}

test("other hosts and other sites can neither read nor change anything", async () => {
  const { url, send, admin } = await startLocalConsole();
  const id = await send();
  const { port } = new URL(url);
  for (const headers of [
    { Host: `rebound.example:${port}` },
    { Host: `localhost.rebound.example:${port}` },
    { Host: `rebound.example:${port}`, Origin: `http://rebound.example:${port}`, "Sec-Fetch-Site": "same-origin" },
    { Origin: "https://other.example" },
    { Origin: "http://127.0.0.1:3000" },
    { Origin: "null" },
    { "Sec-Fetch-Site": "cross-site" },
    { "Sec-Fetch-Site": "same-site" },
  ]) {
    expect(await statusOf(`${url}/messages/${id}/raw`, "GET", headers), JSON.stringify(headers)).toBe(403);
    expect(await statusOf(`${url}/messages/${id}/delete`, "POST", headers), JSON.stringify(headers)).toBe(403);
  }
  expect(await statusOf(`${url}/messages/${id}/delete`, "GET", {})).toBe(404);
  expect((await admin.show(id)).status).toBe("delivered");

  for (const Host of [`localhost:${port}`, "[::1]:9000", "127.0.0.1"]) {
    expect(await statusOf(url, "GET", { Host, Origin: `http://${Host}`, "Sec-Fetch-Site": "same-origin" })).toBe(200);
  }
});

test("downloads are exact and never render, and HTML is sandboxed even outside its frame", async () => {
  const { url, send, admin } = await startLocalConsole();
  const file = { filename: "résumé.html", contentType: "text/html", content: "<script>run()</script>" };
  const id = await send({ html: "<p>Hi</p>", attachments: [file] });

  const [attachment, eml, html, page] = await Promise.all(
    ["/attachments/0", "/raw", "/html", ""].map((path) => fetch(`${url}/messages/${id}${path}`)),
  );
  expect(await attachment.text()).toBe(file.content);
  expect(new Uint8Array(await eml.arrayBuffer())).toEqual(await admin.raw(id));
  expect(attachment.headers.get("Content-Disposition")).toBe("attachment; filename*=UTF-8''r%c3%a9sum%c3%a9.html");
  expect(eml.headers.get("Content-Disposition")).toBe(`attachment; filename*=UTF-8''${id}.eml`);
  for (const { headers } of [attachment, eml, html]) {
    expect(headers.get("Content-Security-Policy")).toMatch(/^sandbox.*default-src 'none'/);
    expect(headers.get("Content-Security-Policy")).not.toMatch(/allow-(scripts|forms|same-origin)|http/);
  }
  expect(page.headers.get("Content-Security-Policy")).toMatch(/script-src 'self';.*frame-ancestors 'none'/);
  expect((await fetch(`${url}/messages/${id}/attachments/1`)).status).toBe(404);
});

test("a composed message reaches each recipient, with its files", async () => {
  const { url, app } = await startLocalConsole();
  const letter = {
    from: "Zoë <zoe@example.org>",
    to: "Okafor, Ada <a@in.example.com>; b@in.example.com, ",
    subject: "Grüße",
    text: "Hi",
  };
  const photo = new File([Uint8Array.of(0, 255)], "photo.png", { type: "image/png" });
  expect(await post(`${url}/compose`, letter, [photo])).toMatchObject({ notice: "Sent 2 messages: 2 delivered." });
  expect(app.requests).toHaveLength(2);
  expect(await parseMail(app.requests[0].body)).toMatchObject({
    from: { name: "Zoë" },
    to: [{ name: "Okafor, Ada", address: "a@in.example.com" }, { address: "b@in.example.com" }],
    subject: "Grüße",
    attachments: [{ filename: "photo.png", contentType: "image/png", content: Uint8Array.of(0, 255) }],
  });

  const to = '"a@b, c" <a@in.example.com>, b@in.example.com <b@in.example.com>';
  expect(await post(`${url}/compose`, { ...letter, to })).toMatchObject({ notice: "Sent 2 messages: 2 delivered." });
  expect((await parseMail(app.requests[2].body)).to[0]).toMatchObject({ name: "a@b, c", address: "a@in.example.com" });

  app.respond = verdict(422, "reject", "No such ticket.");
  expect(await post(`${url}/compose`, { ...letter, to: "a@in.example.com" })).toMatchObject({
    tone: "bad",
    notice: "Bounced. No such ticket.",
    location: expect.stringMatching(/^\/messages\/[0-9a-f]{32}$/),
  });
  expect(await post(`${url}/compose`, letter)).toMatchObject({
    tone: "bad",
    notice: "Sent 2 messages: 2 bounced.\na@in.example.com: No such ticket.\nb@in.example.com: No such ticket.",
  });
});

test("a saved message goes to the recipient it names, or to the one chosen, and once only", async () => {
  const { url, admin } = await startLocalConsole();
  const raw = message({ to: "Jobs <jobs@in.example.com>" });
  const upload = (bytes, fields) => post(`${url}/upload`, fields, [new File(bytes, "saved.eml")]);

  expect((await upload([raw])).notice).toBe("Delivered.");
  expect((await upload(["\ufeff", raw])).notice).toMatch(/^Duplicate.*Replay/);
  expect((await upload([raw], { to: " Other <other@in.example.com> " })).notice).toBe("Delivered.");
  expect((await admin.list()).messages.map(({ envelope }) => envelope)).toEqual([
    { from: "ada@example.org", to: "other@in.example.com" },
    { from: "ada@example.org", to: "jobs@in.example.com" },
  ]);
});

test("bad input is refused with its cause, and nothing is sent", async () => {
  const { url, app } = await startLocalConsole();
  const letter = { from: "ada@example.org", to: "a@in.example.com" };
  const good = new File([message()], "good.eml");
  for (const [path, fields, files, status, notice] of [
    ["compose", { ...letter, from: "Ada" }, [], 400, /^From .*"Ada"/],
    ["compose", { ...letter, to: " " }, [], 400, /^To needs/],
    ["compose", { ...letter, to: "a@in.example.com, bo" }, [], 400, /^To .*"bo"/],
    ["compose", { ...letter, to: "A <a@in.example.com> B <b@in.example.com>" }, [], 400, /^To has two addresses/],
    ["compose", { ...letter, cc: "a@in.example.com B <b@in.example.com>" }, [], 400, /^Cc has two addresses/],
    ["compose", letter, [new File([new Uint8Array(20 * MiB)], "film.mov")], 413, /is 27.4 MiB.* 25 MiB/],
    ["upload", {}, [], 400, /Choose an .eml/],
    ["upload", {}, [good, new File(["%PDF-1.7"], "scan.pdf")], 400, /^None of the 2 files was sent. scan.pdf is not/],
    ["upload", {}, [new File([], "empty.eml")], 400, /^empty.eml is not/],
    ["upload", {}, [new File([message({ to: [] })], "bcc.eml")], 400, /^bcc.eml names no recipient.*Deliver to/],
  ]) {
    expect(await post(`${url}/${path}`, fields, files)).toEqual({
      status,
      tone: "bad",
      notice: expect.stringMatching(notice),
    });
  }
  expect((await fetch(`${url}/compose`, { method: "POST", body: "text" })).status).toBe(400);
  expect(app.requests).toEqual([]);
});

test("mail without bytes shows its record, and says why it cannot be replayed", async () => {
  const { url, send } = await startLocalConsole({ policy: { block_senders: ["*@example.org"] } });
  const id = await send();
  const page = await read(`${url}/messages/${id}`);
  expect(page).toContain("only a record");
  expect(page).not.toContain("/replay");
  expect((await post(`${url}/messages/${id}/replay`)).notice).toBe("Not replayed. Its bytes were not stored.");
});

test("text of very many short lines is cut, as laying them out is what takes a browser's time", async () => {
  const { url, send } = await startLocalConsole();
  const [short, long] = [await send({ text: "a\n".repeat(4000) }), await send({ text: "a\n".repeat(50_000) })];
  for (const view of ["text", "source"]) {
    expect(await read(`${url}/messages/${short}?view=${view}`)).not.toContain("too long to show");
    const page = await read(`${url}/messages/${long}?view=${view}`);
    expect(page).toContain("too long to show");
    expect(page.split("\n").length).toBeLessThanOrEqual(5000);
  }
});

test("a deleted message is gone from every route, though it had been read", async () => {
  const { url, send } = await startLocalConsole();
  const path = `${url}/messages/${await send({ html: "Hi", attachments: [{ filename: "a", content: "a" }] })}`;
  expect((await fetch(path)).status).toBe(200);
  expect(await post(`${path}/delete`)).toMatchObject({ notice: "Deleted.", location: "back" });
  for (const rest of ["", "/html", "/raw", "/attachments/0"]) expect((await fetch(path + rest)).status).toBe(404);
});

test("for a deployed Worker it replays but does not send, and no page holds the token", async () => {
  const { local, app, send } = await startLocalConsole();
  const url = await startDeployedConsole(local.admin);
  expect(await read(url)).toContain("postern route list --env production");
  const id = await send();

  for (const path of ["/", `/messages/${id}`, "/assets/console.js", "/missing"]) {
    const text = await read(url + path);
    for (const hidden of [local.admin.token, local.admin.url, 'href="/compose']) expect(text).not.toContain(hidden);
  }
  for (const path of ["/compose", "/upload"]) expect((await post(url + path)).status).toBe(404);
  expect((await post(`${url}/messages/${id}/replay`)).notice).toBe("Replaying 1 message.");
  await eventually(() => expect(app.requests).toHaveLength(2));
});

test("a refused token, and a Worker that is gone, are explained on the page", async () => {
  const { local } = await startLocalConsole();
  const url = await startDeployedConsole({ ...local.admin, token: "wrong" });
  const refused = await fetch(url);
  expect(refused.status).toBe(502);
  expect(await refused.text()).toContain("POSTERN_ADMIN_TOKEN");
  await local.stop();
  expect(await read(url)).toContain("did not answer");
});

const fieldIn = (page, name) => new RegExp(`name="${name}" value="([^"]+)"`).exec(page)[1];

test("a form that is posted again sends and replays nothing more", async () => {
  const { url, app, admin } = await startLocalConsole();
  const letter = { once: fieldIn(await read(`${url}/compose`), "once"), from: "ada@example.org", to: "a@example.com" };
  const [first, second] = await Promise.all([post(`${url}/compose`, letter), post(`${url}/compose`, letter)]);
  expect(second).toEqual(first);

  const path = url + first.location;
  const asOf = fieldIn(await read(path), "asOf");
  await post(`${path}/replay`, { asOf });
  await eventually(async () => expect((await admin.list()).messages).toMatchObject([{ attemptCount: 2 }]));
  expect((await post(`${path}/replay`, { asOf })).notice).toBe("Not replayed. It has been replayed already.");
  expect(app.requests).toHaveLength(2);
  await post(`${url}/compose`, { ...letter, text: "Changed" });
  expect(app.requests).toHaveLength(3);
});

test("after an outage in bounce mode, the list says what bounced and promises no pending mail", async () => {
  const { url, app, send } = await startLocalConsole({ on_failure: "bounce" });
  app.respond = answer(502);
  for (let count = 0; count < 6; count++) await send();
  const page = await read(url);
  for (const words of ["6 messages bounced", "failed when it was last tried", `${app.url} answered 502.`]) {
    expect(page).toContain(words);
  }
  expect(page).not.toMatch(/Pending mail follows|is failing/);
});

test("a batch touches only what it listed, and a missing or wrong filter never means all mail", async () => {
  const { url, send, admin } = await startLocalConsole();
  const { receivedAt } = await admin.show(await send({ subject: "Old" }));
  for (const filter of ["", "search=+", "search=%E2%80%8B", "status=lost", "since=soon", "person=ada", "colour=red"]) {
    expect((await post(`${url}/select/delete`, { all: "on", filter })).status, filter).toBe(400);
  }
  expect((await post(`${url}/select/delete`)).notice).toBe("Select some messages first.");
  expect(await read(`${url}/?person=ada`)).toContain("must be a whole address");
  const second = `${receivedAt.slice(0, 19)}Z`;
  expect(await read(`${url}/?since=${second}&until=${second}`)).toContain(">Old<");

  const batch = url + (await post(`${url}/select/delete`, { all: "on", filter: "status=delivered" })).location;
  await send({ subject: "New" });
  await Promise.all([post(batch), post(batch)]);
  await eventually(async () => expect(await read(batch)).toContain("Deleted 1 message.<"));
  expect((await admin.list()).messages).toMatchObject([{ subject: "New" }]);
  expect(await read(`${url}/batches/unknown`)).toContain("has expired");
});

test("mail that waits for a pull target's listener says so", async () => {
  const store = await startPull();
  const url = await startDeployedConsole({ url: store.url, token: ADMIN_TOKEN });
  expect(await read(url)).not.toContain("has no listener");
  await store.reaches((await store.receive()).id, "pending");
  expect(await read(url)).toContain("The app has no listener");
});

test("after a deletion, its page no longer shows the mail", async () => {
  const { url, send } = await startLocalConsole();
  const batch = url + (await post(`${url}/select/delete`, { id: await send({ subject: "Private" }) })).location;
  expect(await read(batch)).toContain("Private");
  await post(batch);
  expect(await read(batch)).not.toContain("Private");
});

test("a batch shows its progress, and how far it got if it fails", async () => {
  const { url, send } = await startLocalConsole();
  for (const subject of ["One", "Two"]) await send({ subject });
  let fail;
  const deleting = vi.spyOn(AdminClient.prototype, "deleteAll").mockImplementation((_, onProgress) => {
    onProgress(1);
    return new Promise((_, reject) => (fail = reject));
  });
  onTestFinished(() => deleting.mockRestore());
  const batch = url + (await post(`${url}/select/delete`, { all: "on", filter: "status=delivered" })).location;
  await post(batch);
  expect(await read(batch)).toContain("1 of 2 messages done");
  fail(new Error("The line went dead."));
  expect(await read(batch)).toContain("It stopped after 1 of 2. The line went dead.");
});

test("deleting a person says that it leaves records that are still being read", async () => {
  const { url, send } = await startLocalConsole();
  await send();
  const confirmation = async () =>
    read(url + (await post(`${url}/select/delete`, { all: "on", filter: "person=ada@example.org" })).location);
  expect(await confirmation()).not.toContain("incomplete");

  const { list } = AdminClient.prototype;
  const listing = vi.spyOn(AdminClient.prototype, "list").mockImplementation(async function (...query) {
    return { ...(await list.apply(this, query)), incomplete: true };
  });
  onTestFinished(() => listing.mockRestore());
  expect(await confirmation()).toContain("result is incomplete");
  expect(await read(`${url}/?person=ada@example.org`)).toContain("result is incomplete");
});

test("a selection with a message that has gone says so", async () => {
  const { url, send, admin } = await startLocalConsole();
  const id = await send();
  await admin.delete(id);
  expect((await post(`${url}/select/export`, { id })).notice).toMatch(/^One of the selected messages/);
});
