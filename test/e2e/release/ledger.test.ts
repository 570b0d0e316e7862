// The data folder is that of a release's local mode, killed with mail in every status.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { stringify } from "smol-toml";
import { describe, expect, test } from "vitest";
import { startApp, verdict } from "../../support/app.js";
import { run, startDev, tempFolder } from "../../support/command.js";
import { eventually, startWorker } from "../../support/worker.js";
import { aimedAt, bytesOf, RELEASES, ROOT, secretsOf } from "./releases.js";

/** The shipped Worker with its clock stopped and its alarm silent, so that the ledger stays as it was left. */
const stoppedAt = (time: number) => ({
  "shipped.js": readFileSync(join(ROOT, "dist/worker.js"), "utf8"),
  "worker.js": `
    import { Ledger as Shipped } from "./shipped.js";
    export * from "./shipped.js";
    export { default } from "./shipped.js";
    export class Ledger extends Shipped { alarm() {} }
    Date.now = () => ${time};`,
});

describe.each(RELEASES)("the ledger of $version", ({ recorded, read }) => {
  const ledger = recorded("ledger");
  const { config, variables, messages } = ledger;
  /** Each message was sent to an address that names what became of it. */
  const mailFor = (name: string) => messages.find(({ detail }) => detail.envelope.to.startsWith(`${name}@`));

  function unpack() {
    const files = Object.entries<string>(JSON.parse(String(gunzipSync(read("data-folder.json.gz")))));
    return tempFolder(Object.fromEntries(files.map(([path, base64]) => [`.postern/${path}`, bytesOf(base64)])));
  }

  test("opens with every record, attempt and byte as it was left", async () => {
    const app = await startApp();
    const worker = await startWorker(
      { ...aimedAt(app, config), store: true },
      {
        store: { directory: join(unpack().root, ".postern/store") },
        modules: stoppedAt(ledger.stoppedAt),
        bindings: { ...secretsOf(variables), ADMIN_TOKEN: ledger.adminToken },
      },
    );
    const get = (path: string) =>
      fetch(`${worker.url}/admin/${path}`, { headers: { Authorization: `Bearer ${ledger.adminToken}` } });
    const json = async (path: string) => (await get(path)).json();
    const bytes = async (response: Promise<Response>) => Buffer.from(await (await response).arrayBuffer());

    const records = messages.map(({ detail: { attempts: _, ...record } }) => record);
    expect(await json("messages")).toMatchObject({ messages: records, cursor: null });
    expect(await json("counts")).toMatchObject(ledger.counts);
    for (const status of Object.keys(ledger.counts.statuses)) {
      const listed = await json(`messages?status=${status}`);
      expect(listed.messages, status).toMatchObject(records.filter((record) => record.status === status));
    }
    for (const { detail, raw } of messages) {
      expect(await json(`messages/${detail.id}`)).toMatchObject(detail);
      if (raw) expect(await bytes(get(`messages/${detail.id}/raw`))).toEqual(bytesOf(raw));
    }

    // Links that were handed out before an upgrade are followed after it.
    const follow = (link: string) => bytes(fetch(link.replace(new URL(link).origin, worker.url)));
    const { link } = recorded("requests").requests;
    expect(await follow(JSON.parse(String(bytesOf(link.request.body))).url)).toEqual(bytesOf(link.raw));
    const [inline, linked] = recorded("json-format").posts.map(({ body }) => body.attachments);
    expect(await follow(linked[0].url)).toEqual(bytesOf(inline[0].content));

    // And a second copy of mail that the release took is still known for one.
    for (const { raw, detail } of ["delivered", "pending", "parked"].map(mailFor)) {
      expect(await worker.send(bytesOf(raw), detail.envelope)).toEqual({ kind: "accepted" });
    }
    expect(app.requests).toEqual([]);
  });

  test("drains under `postern dev`, and `postern mail` lists, shows, downloads and replays it", async () => {
    const app = await startApp(verdict(200, "accept"));
    const project = unpack();
    project.write("postern.toml", stringify({ env: { development: aimedAt(app, config) } }));
    const options = { cwd: project.root, env: variables };
    await startDev("", options);
    const mail = (...words: string[]) => run(["mail", ...words, "--local"], options);
    const json = async (...words: string[]) => JSON.parse((await mail(...words, "--json")).stdout);
    const postsOf = (name: string) => app.requests.filter(({ body }) => body.equals(bytesOf(mailFor(name).raw)));
    const idOf = (name: string) => mailFor(name).detail.id;
    const arrives = (names: string[]) =>
      eventually(() => expect(names.filter((name) => postsOf(name).length === 0)).toEqual([]), 20_000);

    // Nothing has asked the ledger for anything yet.
    await arrives(["pending", "replaying"]);
    // The app may have handled an earlier attempt of that replay, and knows it by its nonce.
    expect(postsOf("replaying")[0].headers["x-cf-email-metadata"]).toBe(ledger.replayMetadata);

    const [shown, raw] = await Promise.all([json("show", idOf("parked")), mail("raw", idOf("parked"))]);
    expect(shown).toMatchObject(mailFor("parked").detail);
    expect(raw.bytes).toEqual(bytesOf(mailFor("parked").raw));

    const [finished, unstored] = [
      ["delivered", "bounced", "deferred"],
      ["refused", "forwarded", "dropped"],
    ];
    const [byStatus, byId] = await Promise.all([
      json("replay", "--status", "parked"),
      json("replay", ...[...finished, ...unstored].map(idOf)),
    ]);
    expect(byStatus).toMatchObject({ replayed: 1, skipped: [] });
    expect(byId).toMatchObject({ replayed: 3, skipped: unstored.map((name) => ({ id: idOf(name) })) });

    const posted = ["receiving", "pending", "replaying", "parked", ...finished];
    await arrives(posted);
    const drained = messages.map(({ detail: { id, status, stored } }) => ({
      id,
      status: stored ? "delivered" : status,
    }));
    await eventually(async () => expect((await json("list")).messages).toMatchObject(drained), 10_000);
    expect(app.requests).toHaveLength(posted.length);
  });
});
