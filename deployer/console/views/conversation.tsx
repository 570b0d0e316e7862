import type { FC } from "hono/jsx";
import { type AnyRecord, isSent, recipientsOf } from "../../../core/admin/sent.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import type { Frame } from "../options.js";
import { pathOf } from "../paths.js";
import { type Turn, turnsOf } from "../reading/conversation.js";
import { Note, Toolbar } from "./controls.js";
import { Layout } from "./layout.js";
import { StateBadge } from "./status.js";
import { subjectOf } from "./table.js";
import { Age } from "./time.js";

/** To read each is a request to the store. */
export const MOST_TURNS = 50;

const authorOf = ({ fromName, from, envelope }: AnyRecord): string =>
  oneLine(fromName || from || envelope.from) || "(no sender)";

/** Of a message's copies, it leads to the one that the reader has open, or to the one for the same recipient. */
const TurnLink: FC<{ turn: Turn; opened: AnyRecord; isRow?: boolean }> = ({ turn, opened, isRow }) => {
  const own = isSent(opened) ? opened.from : opened.envelope.to;
  const record = turn.find(({ envelope }) => envelope.to === own) ?? turn[0];
  return (
    <a href={pathOf(record)} aria-current={record.id === opened.id ? "page" : undefined} data-row={isRow}>
      <bdi>{authorOf(record)}</bdi>
      <span class="state">
        <StateBadge record={record} />
        <Age time={record.receivedAt} />
      </span>
    </a>
  );
};

/** Beside a message. It is there even while empty, so that the app's answer appears when it comes. */
export const Conversation: FC<{ message: AnyRecord; thread: AnyRecord[] }> = ({ message, thread }) => {
  const turns = turnsOf(thread);
  return (
    <section id="conversation" data-live hidden={turns.length < 2}>
      <h2>
        Conversation <a href={`/conversations/${message.id}`}>Read it all</a>
      </h2>
      <ol class="turns">
        {turns.slice(-MOST_TURNS).map((turn) => (
          <li>
            <TurnLink turn={turn} opened={message} />
          </li>
        ))}
      </ol>
    </section>
  );
};

interface Shown extends Frame {
  /** The message that the reader came from. */
  opened: AnyRecord;
  transcript: { turn: Turn; text: string }[];
  isCut: boolean;
}

export const ConversationPage: FC<Shown> = ({ site, counts, opened, transcript, isCut }) => {
  const title = subjectOf(transcript[0]?.turn[0] ?? opened);
  return (
    <Layout site={site} counts={counts} title={title}>
      <Toolbar title={title} back={pathOf(opened)} backLabel="Message" />
      {isCut && (
        <Note>
          <p>These are its latest {MOST_TURNS} messages.</p>
        </Note>
      )}
      <ol class="transcript">
        {transcript.map(({ turn, text }) => (
          <li class={isSent(turn[0]) ? "sent" : undefined}>
            <TurnLink turn={turn} opened={opened} isRow />
            <p class="muted">To {truncate(oneLine(turn.flatMap(recipientsOf).join(", ")), 200)}</p>
            <pre dir="auto">{text}</pre>
          </li>
        ))}
      </ol>
    </Layout>
  );
};
