// The reading page for sent mail: what it says, to whom, and what became of it.

import type { FC } from "hono/jsx";
import type { AnyRecord, RecipientRecord, SentRecord } from "../../../core/admin/sent.js";
import { formatSize } from "../../../core/lib/bytes.js";
import { oneLine, plural } from "../../../core/lib/text.js";
import { canonicalAddress } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import type { Frame } from "../options.js";
import { listPath, sentPath } from "../paths.js";
import { ActionButton, LinkButton, Note, Once, SubmitButton } from "./controls.js";
import { Conversation } from "./conversation.js";
import { Layout } from "./layout.js";
import { Content, Delete, Download, Facts, line, MessageHeader, type Reading } from "./message.js";
import { Overview } from "./overview.js";
import { Badge, FATE_NOTES, SENT_NOTES } from "./status.js";
import { subjectOf } from "./table.js";
import { Exact } from "./time.js";

const CAUGHT = { api: "The outbox’s sending API", smtp: "The outbox’s SMTP port" };

interface Shown extends Frame {
  message: SentRecord;
  thread: AnyRecord[];
}

export const SentMessagePage: FC<Shown & Reading> = ({ site, counts, message, thread, ...reading }) => {
  const { id, status, envelope, messageId, via } = message;
  const mail = typeof reading.mail === "object" ? reading.mail : undefined;
  return (
    <Layout site={site} counts={counts} title={subjectOf(message)}>
      <div class="toolbar actions">
        <LinkButton href={listPath({ sent: true })} icon="back" label="Back" shortcut="u" />
        {message.stored && <Download path={sentPath(id)} />}
        {status !== "held" && <Delete path={sentPath(id)} warning="Whoever got it keeps their copy." />}
      </div>
      <Approval message={message} mail={mail} />
      <div class="message">
        <article>
          <MessageHeader message={message} mail={mail} />
          {site.local && mail && status === "sent" && <Answers message={message} />}
          <Content message={message} {...reading} />
        </article>
        <aside>
          <Fates message={message} />
          <Conversation message={message} thread={thread} />
          <Facts
            title="Details"
            facts={[
              ["Caught by", via && CAUGHT[via]],
              ["Mail from", line(envelope.from) || "<> (the null sender)"],
              ["Size", formatSize(message.size)],
              ["Message-ID", messageId && line(`<${messageId}>`)],
              ["Record id", <code>{id}</code>],
            ]}
          />
        </aside>
      </div>
    </Layout>
  );
};

export const SentMessageUpdate: FC<Shown> = ({ site, counts, message, thread }) => (
  <>
    <Overview site={site} counts={counts} />
    {/* While it is held nothing here changes, so the message need not be read again. */}
    {message.status !== "held" && <Approval message={message} mail={undefined} />}
    <Fates message={message} />
    <Conversation message={message} thread={thread} />
  </>
);

/** Names all that would go, since the tab that is open shows only one part, and no header names a blind copy. */
function whatWouldGo({ recipients }: SentRecord, { to, cc, html, attachments }: Mail): string {
  const named = [...to, ...cc].map(({ address }) => canonicalAddress(address));
  const people = recipients.map(({ address }) =>
    named.includes(canonicalAddress(address)) ? address : `${address} (a blind copy)`,
  );
  const files = attachments.length > 0 ? ` and ${plural(attachments.length, "attachment")}` : "";
  return oneLine(
    `Approving sends its ${html === undefined ? "text" : "HTML, its text"}${files} to ${people.join(", ")}.`,
  );
}

/** Only what can be read can be approved. */
const Approval: FC<{ message: SentRecord; mail: Mail | undefined }> = ({ message, mail }) => (
  <div id="approval" data-live>
    {message.status === "held" && (
      <Note tone="waiting">
        <div>
          <p>
            <strong>This mail is held.</strong> {line(message.reason ?? "")}
          </p>
          {mail && <p>{whatWouldGo(message, mail)}</p>}
        </div>
        <div class="choices">
          {mail && (
            <ActionButton
              action={sentPath(message.id, "/approve")}
              icon="send"
              label="Approve and send"
              look="primary"
            />
          )}
          <ActionButton
            action={sentPath(message.id, "/discard")}
            confirm="Discard this message? It will never be sent."
            icon="delete"
            label="Discard"
            shortcut="#"
            look="danger"
          />
        </div>
      </Note>
    )}
  </div>
);

const Fates: FC<{ message: SentRecord }> = ({ message: { status, reason, recipients } }) => (
  <section id="delivery" data-live>
    <h2>
      Delivery <Badge status={status} />
    </h2>
    {(status !== "sent" || reason) && <p class="reason">{(status !== "held" && reason) || SENT_NOTES[status][1]}</p>}
    <ol class="timeline fates">
      {recipients.map((recipient) => (
        <Fate {...recipient} isKnown={recipient.status !== "queued" || recipient.messageId !== undefined} />
      ))}
    </ol>
  </section>
);

/** A recipient is `queued` from the start, which means something only once Cloudflare has taken the message. */
const Fate: FC<RecipientRecord & { isKnown: boolean }> = ({ address, status, reason, at, isKnown }) => (
  <li class={FATE_NOTES[status][0]}>
    <p>
      <bdi>{line(address)}</bdi>
    </p>
    {isKnown && (
      <p>
        <strong title={FATE_NOTES[status][1]}>{status}</strong>
        {at && <Exact time={at} />}
      </p>
    )}
    {isKnown && status !== "delivered" && <p class="muted">{FATE_NOTES[status][1]}</p>}
    {reason && <pre>{reason}</pre>}
  </li>
);

const Answers: FC<{ message: SentRecord }> = ({ message: { id, recipients } }) => (
  <form class="answers" action={sentPath(id, "/reply")}>
    <Once />
    <label>
      As
      <select name="as">
        {recipients.map(({ address }) => (
          <option value={address}>{oneLine(address)}</option>
        ))}
      </select>
    </label>
    <SubmitButton icon="answer" label="Reply" shortcut="a" look="primary" />
    {recipients.length > 1 && <SubmitButton icon="answer" label="Reply all" name="all" />}
    <SubmitButton icon="theme" label="Out of office" postTo={sentPath(id, "/out-of-office")} />
    <SubmitButton icon="warning" label="Bounce" postTo={sentPath(id, "/bounce")} />
  </form>
);
