import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { utf8 } from "../../../core/lib/bytes.js";
import { answer, type Responder, startApp } from "../../support/app.js";
import { startStore } from "../../support/store.js";
import { eventually, message } from "../../support/worker.js";
import { commandFor } from "../mail-command.js";

test("replay, export and delete act on what is listed", async () => {
  const app = await startApp();
  const store = await startStore({ url: app.url, on_failure: "bounce", drain_per_minute: 60_000 });
  const { mail, root, read } = commandFor(store.url);
  const copied = utf8("From: Bob <bob@example.org>\r\nCc: zoe@example.org\r\n\r\nHello");
  const { id } = await store.receive(copied);
  await store.receive(message({ from: "chloezoe@example.org" }));
  app.respond = answer(502, "<h1>Bad Gateway</h1>");
  const bounced = await store.receive(message({ from: "Zoë <zoe@example.org>" }));
  app.respond = answer(200);

  const listed = await mail("list --limit 1");
  expect(listed.stdout).toMatch(/Zoë <zoe@example.org> .* status 502\. Bad Gateway/);
  expect(listed.stderr).toContain("3 match.");
  const found = await mail("list --json --attempted-since 1h --words", "gateway zoe");
  expect(JSON.parse(found.stdout).messages).toMatchObject([{ id: bounced.id }]);
  expect((await mail("list --attempted-until 1h")).stderr).toContain("No messages.");

  for (const unclear of [
    mail("delete --yes --limit 1"),
    mail("delete --yes --search", " "),
    mail(`replay ${id} --to a`),
  ]) {
    expect((await unclear).code).toBe(2);
  }
  expect(await mail("replay --status bounced")).toMatchObject({ code: 1, stderr: expect.stringContaining("--yes") });
  expect(JSON.parse((await mail("replay --since 1h --limit 2 --dry-run --json")).stdout).matched).toHaveLength(2);
  expect(app.requests).toHaveLength(3);
  expect(await mail("replay --status bounced --result failed --yes")).toMatchObject({
    stderr: expect.stringMatching(/^1 message to replay/),
    stdout: "Queued 1 message for delivery.\n",
  });
  await store.reaches(bounced.id, "delivered");

  await mail("export out --dry-run");
  expect(existsSync(join(root, "out"))).toBe(false);
  expect((await mail("export out --person zoe@example.org")).code).toBe(0);
  expect(JSON.parse(read("out/index.json")).messages).toMatchObject([{ id: bounced.id }, { id, file: `${id}.eml` }]);
  expect(readFileSync(join(root, `out/${id}.eml`))).toEqual(Buffer.from(await store.admin.raw(id)));
  expect(await mail("export out")).toMatchObject({ code: 1, stderr: expect.stringContaining("not an empty folder") });

  expect((await mail("delete --person zoe@example.org --dry-run")).stderr).toMatch(/^2 messages to delete/);
  await store.sql("INSERT INTO backfill VALUES (1, 1e15)");
  expect(await mail("delete --person zoe@example.org --yes")).toMatchObject({
    code: 1,
    stdout: "Deleted 2 messages.\n",
    stderr: expect.stringContaining("incomplete"),
  });
  await store.sql("DELETE FROM backfill");
  expect((await mail("delete --person zoe@example.org --yes")).code).toBe(0);
  await eventually(async () => expect(await store.objects()).toHaveLength(1));
});

test("against a Worker of version 0.1, the command uses what that has, and says what it lacks", async () => {
  const envelope = { from: "", to: "a@in.example.com" };
  const record = {
    id: "a".repeat(32),
    status: "pending",
    receivedAt: "",
    envelope,
    from: "",
    subject: "",
    stored: true,
  };
  const released: Responder = (response, { method, path }) => {
    const json = (status: number, body: object) => response.writeHead(status).end(JSON.stringify(body));
    if (method === "DELETE") return response.writeHead(204).end();
    if (path.includes("person=")) return json(400, { error: '"person" is not a filter.' });
    if (path.startsWith("/admin/messages")) return json(200, { messages: [record], cursor: null });
    return path.startsWith("/admin/replay") ? json(200, { replayed: 1, skipped: [], cursor: null }) : json(404, {});
  };
  const worker = await startApp(released);
  const { mail } = commandFor(worker.url);

  expect((await mail("replay --status pending")).code).toBe(0);
  expect(String(worker.requests.at(-1)?.body)).toBe('{"status":"pending"}');
  expect((await mail("delete --status pending --yes")).stdout).toBe("Deleted 1 message.\n");
  expect(await mail("delete --person a@example.org --yes")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/version 0\.1, which cannot filter by person.*\n.*postern deploy/),
  });
});

test("a replay of the backlog leaves it to the Worker to say what is still pending", async () => {
  // By its id, mail that was delivered in the very millisecond of the list would be handled again.
  const asOf = new Date().toISOString();
  const envelope = { from: "ada@example.org", to: "support@in.example.com" };
  const record = {
    id: "a".repeat(32),
    status: "pending",
    receivedAt: asOf,
    envelope,
    from: "",
    subject: "",
    stored: true,
  };
  const worker = await startApp((response, { method }) =>
    response.end(
      JSON.stringify({
        ...(method === "GET" ? { messages: [record], asOf } : { replayed: 1, skipped: [] }),
        cursor: null,
      }),
    ),
  );
  expect((await commandFor(worker.url).mail("replay --status pending")).code).toBe(0);
  expect(JSON.parse(worker.requests.at(-1).body)).toEqual({ status: "pending", asOf });
});
