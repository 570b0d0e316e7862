// What the app has sent, in local mode.
import type { FC } from "hono/jsx";
import type { Counts } from "../../../core/admin/records.js";
import { formatSize } from "../../../core/lib/bytes.js";
import { oneLine } from "../../../core/lib/text.js";
import type { Mail } from "../../../core/mail/mail.js";
import { SENDING_API_PATH } from "../../../core/send/api-answer.js";
import type { SentPage, SentRecord } from "../../../core/simulation/outbox.js";
import type { Site } from "../options.js";
import { type ListQuery, listPath, sentPath } from "../paths.js";
import type { AnyRecord } from "../reading/mail-reader.js";
import { Blank, LinkButton, Once, SubmitButton } from "./controls.js";
import { Conversation } from "./conversation.js";
import { Search } from "./filters.js";
import { Layout } from "./layout.js";
import { Held, NoMatch, Pager } from "./list.js";
import { Delete, Download, Facts, line, MessageHeader } from "./message.js";
import { Overview } from "./overview.js";
import { Panels } from "./panels.js";
import { subjectOf, Table } from "./table.js";

interface Listing {
  site: Site;
  counts: Counts;
  query: ListQuery;
  page: SentPage;
  /** The console's own, as the browser sees it. */
  origin: string;
}

export const SentListPage: FC<Listing> = (listing) => (
  <Layout site={listing.site} title="Sent" overview={<Overview {...listing} />}>
    <div class="toolbar">
      <h1>Sent</h1>
      <Search query={listing.query} />
    </div>
    <Held />
    <Messages {...listing} />
  </Layout>
);

export const SentListUpdate: FC<Listing> = (listing) => (
  <>
    <Overview {...listing} />
    <Messages {...listing} />
  </>
);

const Messages: FC<Listing> = ({ site: { local }, query, page, origin }) => (
  <div id="messages" data-live>
    {local?.outbox.count ? (
      <div class="results">
        {page.messages.length > 0 ? <Table messages={page.messages} /> : <NoMatch query={query} />}
        <Pager query={query} cursor={page.cursor} />
      </div>
    ) : (
      <Blank icon="send" title="Your app has sent nothing yet">
        <p>What it sends is caught here, and reaches nobody.</p>
        <ul class="steps">
          <li>
            <h3>With createSender, pass this as baseUrl</h3>
            <code>{origin + SENDING_API_PATH}</code>
          </li>
          {local?.outboxPort && (
            <li>
              <h3>With Nodemailer, Rails or Django</h3>
              <p>
                Use SMTP at <code>127.0.0.1:{local.outboxPort}</code>, with no TLS.
              </p>
            </li>
          )}
        </ul>
      </Blank>
    )}
  </div>
);

interface Reading {
  site: Site;
  counts: Counts;
  message: SentRecord;
  conversation: AnyRecord[];
  mail: Mail;
  view: string | undefined;
  remoteImages: boolean;
}

export const SentMessagePage: FC<Reading> = ({ site, counts, message, conversation, mail, ...choice }) => {
  const { id, envelope } = message;
  return (
    <Layout site={site} title={subjectOf(message)} overview={<Overview site={site} counts={counts} />}>
      <div class="toolbar actions">
        <LinkButton href={listPath({ sent: true })} icon="back" label="Back" shortcut="u" />
        <Download path={sentPath(id)} />
        <Delete path={sentPath(id)} />
      </div>
      <div class="message">
        <article>
          <MessageHeader message={message} mail={mail} />
          <Answers message={message} />
          <Panels path={sentPath(id)} mail={mail} {...choice} />
        </article>
        <aside>
          <Conversation id={id} records={conversation} />
          <Facts
            title="Details"
            facts={[
              ["Sent by", message.via === "api" ? "The sending API" : "SMTP"],
              ["Mail from", line(envelope.from) || "<> (the null sender)"],
              ["Recipients", line(envelope.to.join(", "))],
              ["Size", formatSize(message.size)],
              ["Message-ID", line(`<${message.messageId}>`)],
            ]}
          />
        </aside>
      </div>
    </Layout>
  );
};

const Answers: FC<{ message: SentRecord }> = ({ message: { id, envelope } }) => (
  <form class="answers" action={sentPath(id, "/reply")}>
    <Once />
    <label>
      As
      <select name="as">
        {envelope.to.map((address) => (
          <option value={address}>{oneLine(address)}</option>
        ))}
      </select>
    </label>
    <SubmitButton icon="answer" label="Reply" shortcut="a" look="primary" />
    {envelope.to.length > 1 && <SubmitButton icon="answer" label="Reply all" name="all" />}
    <SubmitButton icon="theme" label="Out of office" postTo={sentPath(id, "/out-of-office")} />
    <SubmitButton icon="warning" label="Bounce" postTo={sentPath(id, "/bounce")} />
  </form>
);
