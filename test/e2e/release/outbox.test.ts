// The data folder is that of a release's local mode, to which an app had sent mail.
import { createOutboxClient } from "postern-mail/client";
import { stringify } from "smol-toml";
import { describe, expect, test } from "vitest";
import { startApp } from "../../support/app.js";
import { run, startDev } from "../../support/command.js";
import { smtp } from "../../support/smtp.js";
import { bodyOf, unpack } from "./data-folder.js";
import { aimedAt, bytesOf, releasesWith } from "./releases.js";
import { turn } from "./samples.js";

describe.each(releasesWith("outbox"))("the outbox of $version", ({ recorded, read }) => {
  const { messages, searches, conversations } = recorded("outbox");
  const { config, variables } = recorded("ledger");
  const records = messages.map(({ record }) => record);

  test("has every message and conversation, at the first start and at the next", async () => {
    const project = unpack(read("data-folder.json.gz"));
    project.write("postern.toml", stringify({ env: { development: aimedAt(await startApp(), config) } }));
    const options = { cwd: project.root, env: variables };

    async function open() {
      const dev = await startDev("--worker-port 0", options);
      const url = /Console +(\S+)/.exec(dev.seen.stderr)?.[1];
      const get = (path: string) => fetch(new URL(path, url));
      const list = async (query = "") => (await get(`/outbox?${query}`)).json();
      /** The messages that the page of a conversation links to, in its order. */
      async function conversationOf(id: string) {
        const page = await (await get(`/conversations/${id}`)).text();
        const links = [...page.matchAll(/href="\/(?:messages|sent)\/(\w+)"/g)].map(([, linked]) => linked);
        // The page also has a link back to the message, above the conversation.
        return links.filter((linked, index) => links.lastIndexOf(linked) === index);
      }

      expect(await list()).toMatchObject({ messages: records, cursor: null });
      for (const { record, raw } of messages)
        expect(await bodyOf(await get(`/outbox/${record.id}`))).toEqual(bytesOf(raw));
      for (const [query, ids] of Object.entries<string[]>(searches)) {
        expect((await list(query)).messages, query).toMatchObject(ids.map((id) => ({ id })));
      }
      for (const ids of conversations) for (const id of ids) expect(await conversationOf(id)).toEqual(ids);
      return { ...dev, url, conversationOf };
    }

    const first = await open();
    first.child.kill("SIGINT");
    await first.finished;
    const { url, smtpPort, conversationOf } = await open();

    const outbox = createOutboxClient({ url });
    const page = await outbox.list({ limit: 3 });
    const rest = await outbox.list({ cursor: page.cursor });
    expect([...page.messages, ...rest.messages]).toMatchObject(records);
    const listed = await run("mail list --local --sent --json", options);
    expect(JSON.parse(listed.stdout)).toMatchObject({ messages: records });

    // A new reply joins a conversation that the release kept.
    const late = turn("afterthought", "In-Reply-To: <goodbye@example.org>");
    expect(await smtp(smtpPort, "ada@example.org", ["late@in.example.com"], late)).toMatch(/^250/);
    expect(await conversationOf(conversations[0][0])).toEqual([...conversations[0], expect.any(String)]);
  });
});
