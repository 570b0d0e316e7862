// The pages of sent mail and of conversations, and what is done with held mail.
import { Hono } from "hono";
import type { MessageDetail } from "../../../core/admin/records.js";
import type { SentDetail } from "../../../core/admin/sent.js";
import type { AdminClient } from "../../../core/client/client.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { truncate } from "../../../core/lib/text.js";
import { newText } from "../../../core/reading/reply/new-text.js";
import type { Frame, Services } from "../options.js";
import { sentPath } from "../paths.js";
import { replyLetter } from "../reading/answer.js";
import { type Turn, threadOf, turnsOf } from "../reading/conversation.js";
import { ComposePage } from "../views/compose.js";
import { ConversationPage, MOST_TURNS } from "../views/conversation.js";
import { Overview } from "../views/overview.js";
import { SentMessagePage, SentMessageUpdate } from "../views/sent.js";
import type { ActionResult } from "../wire.js";
import { refuse } from "./forms.js";
import { isUpdate } from "./pages.js";

const LONGEST_TURN = 4000;

export async function showSent(admin: AdminClient, id: string): Promise<SentDetail> {
  const message = await admin.show<MessageDetail | SentDetail>(id);
  if (message.direction === "sent") return message;
  throw new PosternError("validation", "That is not sent mail.", { status: 404 });
}

export function sentRoutes({ admin, reader, site }: Services): Hono {
  const frame = async (): Promise<Frame> => ({ site, counts: await admin.counts() });

  /** What each message adds to those before it. One is read at a time, since each may be large. */
  async function transcriptOf(turns: Turn[]): Promise<{ turn: Turn; text: string }[]> {
    const earlier: string[] = [];
    const transcript = [];
    for (const turn of turns) {
      const record = turn.find(({ stored }) => stored);
      const mail = record ? await reader.read(record).catch(describeError) : "Its content was not stored.";
      transcript.push({ turn, text: typeof mail === "string" ? mail : truncate(newText(mail, earlier), LONGEST_TURN) });
      // Nobody can quote mail that has not gone.
      if (typeof mail !== "string" && turn[0].status !== "held" && turn[0].status !== "failed") earlier.push(mail.text);
    }
    return transcript;
  }

  const routes = new Hono()
    .get("/sent/:id", async (c) => {
      const [{ counts }, message] = await Promise.all([frame(), showSent(admin, c.req.param("id"))]);
      const shown = { site, counts, message, thread: await threadOf(message, admin) };
      if (isUpdate(c)) return c.html(<SentMessageUpdate {...shown} />);
      const mail = message.stored ? await reader.read(message).catch(describeError) : undefined;
      const { view, images } = c.req.query();
      return c.html(<SentMessagePage {...shown} mail={mail} view={view} remoteImages={images === "remote"} />);
    })
    .post("/sent/:id/approve", async (c) => {
      const { id, status, reason } = await admin.approve(c.req.param("id"));
      const [tone, notice] =
        status === "sent" && !reason ? (["good", "Sent."] as const) : (["waiting", reason ?? ""] as const);
      return c.json({ tone, notice: `Approved. ${notice}`, location: sentPath(id) } satisfies ActionResult);
    })
    .post("/sent/:id/discard", async (c) => {
      // Someone else may have approved it since the page was drawn, and then its record must stay.
      const { id, status } = await showSent(admin, c.req.param("id"));
      if (status !== "held") refuse(`It is no longer held, so it was not discarded. Its status is ${status}.`);
      await admin.delete(id);
      return c.json({
        tone: "neutral",
        notice: "Discarded. It was not sent.",
        location: "back",
      } satisfies ActionResult);
    })
    .post("/sent/:id/delete", async (c) => {
      await admin.delete(c.req.param("id"));
      return c.json({ tone: "neutral", notice: "Deleted.", location: "back" } satisfies ActionResult);
    })
    .get("/conversations/:id", async (c) => {
      if (isUpdate(c)) return c.html(<Overview {...(await frame())} />);
      const opened = await admin.show<MessageDetail | SentDetail>(c.req.param("id"));
      const turns = turnsOf(await threadOf(opened, admin));
      const transcript = await transcriptOf(turns.slice(-MOST_TURNS));
      const isCut = turns.length > MOST_TURNS;
      return c.html(<ConversationPage {...(await frame())} opened={opened} transcript={transcript} isCut={isCut} />);
    });

  if (!site.local) return routes;
  return routes.get("/sent/:id/reply", async (c) => {
    if (isUpdate(c)) return c.html(<Overview {...(await frame())} />);
    const message = await showSent(admin, c.req.param("id"));
    const { as = message.envelope.to, all } = c.req.query();
    const letter = replyLetter(await reader.read(message), as, all !== undefined);
    return c.html(<ComposePage {...(await frame())} letter={letter} isAnswer />);
  });
}
