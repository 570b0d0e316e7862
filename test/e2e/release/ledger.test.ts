// The data folder is that of a release's local mode, killed with mail in every status.
import { stringify } from "smol-toml";
import { describe, expect, test } from "vitest";
import { startApp, verdict } from "../../support/app.js";
import { run, startDev } from "../../support/command.js";
import { eventually } from "../../support/worker.js";
import { bodyOf, openAsLeft, unpack } from "./data-folder.js";
import { aimedAt, bytesOf, RELEASES } from "./releases.js";

describe.each(RELEASES)("the ledger of $version", ({ recorded, read }) => {
  const ledger = recorded("ledger");
  const { config, variables, messages } = ledger;
  /** Each message was sent to an address that names what became of it. */
  const mailFor = (name: string) => messages.find(({ detail }) => detail.envelope.to.startsWith(`${name}@`));

  test("opens with every record, attempt and byte as it was left", async () => {
    const app = await startApp();
    const worker = await openAsLeft(unpack(read("data-folder.json.gz")), aimedAt(app, ledger));

    // Links that were handed out before an upgrade are followed after it.
    const follow = async (link: string) => bodyOf(await fetch(link.replace(new URL(link).origin, worker.url)));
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
    const project = unpack(read("data-folder.json.gz"));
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
