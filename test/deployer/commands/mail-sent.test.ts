import { expect, test } from "vitest";
import { utf8 } from "../../../core/lib/bytes.js";
import { at } from "../../support/addresses.js";
import { LETTER, startSending } from "../../support/sending.js";
import { commandFor } from "../mail-command.js";

test("list, show, thread, trace, export and delete reach sent mail", async () => {
  const store = await startSending();
  const { mail, read } = commandFor(store.url);
  const question = await store.hears("support", { subject: "A question", messageId: "question@example.org" });
  const answer = await store.admin.reply(question.id, { text: "An answer." });
  const letter = await store.sender.send({ ...LETTER, to: "bob@example.org", bcc: "ada@example.org" });
  await store.tell({
    messageId: letter.messageId,
    recipient: "ada@example.org",
    status: "bounced",
    reason: "550 Gone",
  });
  store.outside.refuse = () => "E_RECIPIENT_SUPPRESSED";
  await expect(store.sender.send({ ...LETTER, to: "eve@example.org" })).rejects.toThrow();
  const rows = async (line) => (await mail(line)).stdout.split("\n").slice(1, -1);

  expect(await rows("list")).toEqual([expect.stringContaining(question.id.slice(0, 8))]);
  const [failed, bounced, answered] = await rows("list --sent");
  expect(bounced).toMatch(/ sent .*bob@example.org, ada@example.org +Welcome +ada@example.org bounced: 550 Gone/);
  expect(answered).toContain("Re: A question");
  expect(await rows("list --status failed")).toEqual([expect.stringContaining(failed.slice(0, 8))]);
  for (const line of ["list --sent --status parked", "replay --status failed", "delete --sent --yes"]) {
    expect((await mail(line)).code, line).toBe(2);
  }

  const waited = async (to) => (await mail(`wait --sent --to ${to} --since 1h --timeout 0.1`)).code;
  expect([await waited("eve@example.org"), await waited("bob@example.org")]).toEqual([1, 0]);
  expect((await mail(`show ${letter.id}`)).stdout).toMatch(/bob@example.org +queued\n +ada@example.org +bounced .*550/);
  expect(await rows(`thread ${answer.id.slice(0, 8)}`)).toEqual([
    expect.stringMatching(/ kept .* A question/),
    expect.stringMatching(/ sent .* Re: A question/),
  ]);
  const { steps } = JSON.parse((await mail(`trace --message-id ${letter.messageId} --json`)).stdout);
  expect(steps).toMatchObject([
    { status: "sent", to: "bob@example.org, ada@example.org" },
    { status: "bounced", to: "ada@example.org" },
  ]);

  expect((await mail("export all --person ada@example.org")).stdout).toContain("Wrote 3 messages");
  const replayed = async (line) => JSON.parse((await mail(`replay ${line} --dry-run --json`)).stdout).matched;
  expect([await replayed("--person ada@example.org"), await replayed(letter.id)]).toEqual([[question.id], []]);
  await mail("export ours --sent --person ada@example.org");
  expect(JSON.parse(read("ours/index.json")).messages).toMatchObject([{ id: letter.id }, { id: answer.id }]);
  expect(read(`ours/${letter.id}.eml`)).toBe((await mail(`raw ${letter.id}`)).stdout);

  const newest = await mail("delete --person ada@example.org --limit 2 --dry-run --json");
  expect(JSON.parse(newest.stdout).changes.map(({ subject }) => subject)).toEqual(
    [letter, answer].map(({ id }) => `sent message ${id}`),
  );
  const erased = await mail("delete --person ada@example.org --yes");
  expect(erased.stderr).toContain("That includes 2 sent messages");
  expect(erased.stdout).toBe("Deleted 3 messages.\n");
  expect((await store.admin.list({ sent: true })).messages).toMatchObject([{ status: "failed" }]);
});

test("approve shows all that would go, and sends it once, and only when agreed to", async () => {
  const store = await startSending();
  const { mail } = commandFor(store.url);
  const { client } = await store.tenant("bot", { send: "approve" });
  const { id } = await client.send({
    ...{ to: "ada@example.org", bcc: "eve@example.net", subject: "Notes", headers: { "X-Note": "in a header" } },
    text: "Hello.\u{e0041}\u001b[2J\nGoes to  nobody@example.org",
    html: '<p>Hello.</p><img src="https://example.net/?key=1">',
    attachments: [{ filename: "keys.txt", content: utf8("1234"), contentType: "text/plain" }],
  });

  const asked = await mail(`approve ${id.slice(0, 8)}`);
  expect(asked).toMatchObject({ code: 1, stderr: expect.stringMatching(/eve@example.net.*\n.*--yes/) });
  for (const part of [
    "in a header",
    "| Hello.\\udb40\\udc41\\u001b[2J\n| Goes to",
    "?key=1",
    "| keys.txt (text/plain",
  ]) {
    expect(asked.stdout).toContain(part);
  }
  expect(
    asked.stdout
      .split("\n\n")
      .at(-1)
      .split(/\n| {2,}/),
  ).toEqual([
    ...["From", at("bot"), "Goes to", "ada@example.org", "Goes to", "eve@example.net (blind copy)"],
    ...["Held because", expect.stringContaining("ada@example.org is not among"), ""],
  ]);
  expect(JSON.parse((await mail(`approve ${id} --yes --dry-run --json`)).stdout)).toMatchObject({ applied: false, id });
  expect(store.outside.gone).toEqual([]);

  store.outside.refuse = ([to]) => (to === "eve@example.net" ? "E_RECIPIENT_SUPPRESSED" : undefined);
  expect(await mail(`approve ${id} --yes`)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("Sent to ada@example.org.\n"),
    stderr: expect.stringContaining("It went to 1 of 2"),
  });
  expect((await mail(`approve ${id} --yes`)).stderr).toContain("status of this message is sent");
  expect(store.outside.gone).toHaveLength(1);
});
