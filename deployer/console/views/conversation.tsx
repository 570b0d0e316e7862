import type { FC } from "hono/jsx";
import type { Counts } from "../../../core/admin/records.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import type { Site } from "../options.js";
import { messagePath, sentPath } from "../paths.js";
import { type AnyRecord, isSent } from "../reading/mail-reader.js";
import { LinkButton } from "./controls.js";
import { Layout } from "./layout.js";
import { Overview } from "./overview.js";
import { Badge, SentBadge } from "./status.js";
import { subjectOf } from "./table.js";
import { Age } from "./time.js";

const pathOf = (record: AnyRecord): string => (isSent(record) ? sentPath : messagePath)(record.id);
const authorOf = (record: AnyRecord): string =>
  oneLine((!isSent(record) && record.fromName) || record.from || record.envelope.from) || "(no sender)";

const State: FC<{ record: AnyRecord }> = ({ record }) => (
  <span class="state">
    {isSent(record) ? <SentBadge /> : <Badge status={record.status} />}
    <Age time={isSent(record) ? record.sentAt : record.receivedAt} />
  </span>
);

/** Beside a message. It is there even while empty, so that the app's answer appears when it comes. */
export const Conversation: FC<{ id: string; records: AnyRecord[] }> = ({ id, records }) => (
  <section id="conversation" data-live hidden={records.length < 2}>
    <h2>
      Conversation <a href={`/conversations/${id}`}>Read it all</a>
    </h2>
    <ol class="turns">
      {records.map((record) => (
        <li>
          <a href={pathOf(record)} aria-current={record.id === id ? "page" : undefined}>
            <bdi>{authorOf(record)}</bdi>
            <State record={record} />
          </a>
        </li>
      ))}
    </ol>
  </section>
);

interface Transcript {
  site: Site;
  counts: Counts;
  /** The message that the reader came from. */
  opened: AnyRecord;
  turns: { record: AnyRecord; text: string }[];
}

export const ConversationPage: FC<Transcript> = ({ site, counts, opened, turns }) => {
  const title = subjectOf(turns[0]?.record ?? opened);
  return (
    <Layout site={site} title={title} overview={<Overview site={site} counts={counts} />}>
      <div class="toolbar">
        <LinkButton href={pathOf(opened)} icon="back" label="Message" shortcut="u" />
        <h1>{title}</h1>
      </div>
      <ol class="transcript">
        {turns.map(({ record, text }) => (
          <li class={isSent(record) ? "sent" : undefined}>
            <a href={pathOf(record)} data-row>
              <bdi>{authorOf(record)}</bdi>
              <State record={record} />
            </a>
            <p class="muted">To {truncate(oneLine([record.envelope.to].flat().join(", ")), 200)}</p>
            <pre dir="auto">{text}</pre>
          </li>
        ))}
      </ol>
    </Layout>
  );
};
