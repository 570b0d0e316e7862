import { type Context, Hono } from "hono";
import type { MessageDetail, MessageRecord } from "../../../core/admin/records.js";
import type { SentDetail } from "../../../core/admin/sent.js";
import { describeError } from "../../../core/lib/errors.js";
import { toAddress } from "../../../core/mail/address.js";
import type { Services } from "../options.js";
import { readListQuery, sentPath } from "../paths.js";
import { answerTo, type Letter, lastWordTo, replyLetter } from "../reading/answer.js";
import { threadOf } from "../reading/conversation.js";
import { find } from "../reading/listing.js";
import { ComposePage } from "../views/compose.js";
import { ListPage, ListUpdate } from "../views/list.js";
import { MessagePage, MessageUpdate } from "../views/message.js";
import { Overview } from "../views/overview.js";
import { LIVE_HEADER } from "../wire.js";

export const isUpdate = (c: Context): boolean => Boolean(c.req.header(LIVE_HEADER));

export function pageRoutes({ admin, reader, site }: Services): Hono {
  const routes = new Hono();

  routes.on("GET", ["/", "/sent"], async (c) => {
    const query = readListQuery({ ...c.req.query(), ...(c.req.path === "/sent" && { sent: "true" }) });
    const View = isUpdate(c) ? ListUpdate : ListPage;
    return c.html(
      <View site={site} origin={new URL(c.req.url).origin} query={query} {...(await find(admin, query))} />,
    );
  });

  routes.get("/messages/:id", async (c) => {
    const [counts, message] = await Promise.all([
      admin.counts(),
      admin.show<MessageDetail | SentDetail>(c.req.param("id")),
    ]);
    if (message.direction === "sent") return c.redirect(sentPath(message.id));
    const shown = { site, counts, message, thread: await threadOf(message, admin) };
    if (isUpdate(c)) return c.html(<MessageUpdate {...shown} />);
    // The record and its attempts are worth showing even when the bytes cannot be had.
    const mail = message.stored ? await reader.read(message).catch(describeError) : undefined;
    const { view, images } = c.req.query();
    return c.html(<MessagePage {...shown} mail={mail} view={view} remoteImages={images === "remote"} />);
  });

  if (!site.local) return routes;

  /** The best guess at an address that the app takes. A tag, such as a reply token, is for one thread only. */
  async function likelyRecipient(): Promise<string | undefined> {
    const recipients = (await admin.list({ status: "delivered" })).messages.map(({ envelope }) => envelope.to);
    return recipients.find((address) => !toAddress(address).tag) ?? recipients[0];
  }

  async function answer(original: MessageRecord): Promise<Partial<Letter>> {
    const mail = await reader.read(original);
    const authors = [mail.from, ...mail.replyTo].map(({ address }) => address);
    const word = lastWordTo(authors, original, await threadOf(original, admin));
    return word ? replyLetter(await reader.read(word.sent), word.author) : answerTo(mail, original.envelope);
  }

  return routes.get("/compose", async (c) => {
    const counts = await admin.counts();
    if (isUpdate(c)) return c.html(<Overview site={site} counts={counts} />);
    const id = c.req.query("answer");
    const original = id ? await admin.show(id) : undefined;
    const letter = original ? await answer(original) : { to: await likelyRecipient() };
    return c.html(<ComposePage site={site} counts={counts} letter={letter} isAnswer={Boolean(original)} />);
  });
}
