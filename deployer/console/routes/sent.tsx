// Local mode only: the pages of sent mail, and of conversations.
import { Hono } from "hono";
import { describeError } from "../../../core/lib/errors.js";
import { truncate } from "../../../core/lib/text.js";
import type { Outbox } from "../../../core/simulation/outbox.js";
import type { Services } from "../options.js";
import { readListQuery } from "../paths.js";
import { replyLetter } from "../reading/answer.js";
import { conversationOf } from "../reading/conversation.js";
import { type AnyRecord, isSent } from "../reading/mail-reader.js";
import { ComposePage } from "../views/compose.js";
import { Conversation, ConversationPage } from "../views/conversation.js";
import { Overview } from "../views/overview.js";
import { SentListPage, SentListUpdate, SentMessagePage } from "../views/sent.js";
import type { ActionResult } from "../wire.js";
import { isUpdate } from "./pages.js";

const LONGEST_TURN = 4000;

export function sentRoutes({ admin, reader, site }: Services, outbox: Outbox): Hono {
  const frame = async (): Promise<Parameters<typeof Overview>[0]> => ({ site, counts: await admin.counts() });

  async function newTextOf(record: AnyRecord): Promise<string> {
    if (!isSent(record) && !record.stored) return "Its content was not stored.";
    return reader.read(record).then(({ replyText }) => truncate(replyText, LONGEST_TURN), describeError);
  }

  return new Hono()
    .get("/sent", async (c) => {
      const { words, trail } = readListQuery(c.req.query());
      const page = outbox.list({ words, cursor: trail?.at(-1) });
      const View = isUpdate(c) ? SentListUpdate : SentListPage;
      const { origin } = new URL(c.req.url);
      return c.html(<View {...(await frame())} query={{ sent: true, words, trail }} page={page} origin={origin} />);
    })
    .get("/sent/:id", async (c) => {
      const message = outbox.show(c.req.param("id"));
      const [shown, conversation] = await Promise.all([frame(), conversationOf(message.id, admin, site.local)]);
      if (isUpdate(c)) {
        return c.html(
          <>
            <Overview {...shown} />
            <Conversation id={message.id} records={conversation} />
          </>,
        );
      }
      const { view, images } = c.req.query();
      const reading = { message, conversation, mail: await reader.read(message), view };
      return c.html(<SentMessagePage {...shown} {...reading} remoteImages={images === "remote"} />);
    })
    .get("/sent/:id/reply", async (c) => {
      if (isUpdate(c)) return c.html(<Overview {...(await frame())} />);
      const message = outbox.show(c.req.param("id"));
      const { as = message.envelope.to[0] ?? "", all } = c.req.query();
      const letter = replyLetter(await reader.read(message), as, all !== undefined);
      return c.html(<ComposePage {...(await frame())} letter={letter} isAnswer />);
    })
    .post("/sent/:id/delete", async (c) => {
      await outbox.delete(c.req.param("id"));
      return c.json({ tone: "neutral", notice: "Deleted.", location: "back" } satisfies ActionResult);
    })
    .get("/conversations/:id", async (c) => {
      if (isUpdate(c)) return c.html(<Overview {...(await frame())} />);
      const records = await conversationOf(c.req.param("id"), admin, site.local);
      const opened = records.find(({ id }) => id === c.req.param("id")) ?? records[0];
      if (!opened) return c.notFound();
      const turns = [];
      // One at a time, since each may be large.
      for (const record of records) turns.push({ record, text: await newTextOf(record) });
      return c.html(<ConversationPage {...(await frame())} opened={opened} turns={turns} />);
    });
}
