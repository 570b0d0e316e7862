import type { FC } from "hono/jsx";
import type { Counts, MessagePage } from "../../../core/admin/records.js";
import { DEFAULT_TARGET } from "../../../core/config/targets.js";
import { oneLine, plural } from "../../../core/lib/text.js";
import type { Site } from "../options.js";
import { type ListQuery, listPath, messagePath, sentPath } from "../paths.js";
import { type AnyRecord, isSent } from "../reading/mail-reader.js";
import { ActionButton, Blank, Icon, LinkButton, Note } from "./controls.js";
import { Layout } from "./layout.js";
import { Overview, total } from "./overview.js";
import { Badge, SentBadge } from "./status.js";
import { Age } from "./time.js";

interface Listing {
  site: Site;
  counts: Counts;
  query: ListQuery;
  page: MessagePage;
}

export const subjectOf = ({ subject }: { subject: string }): string => oneLine(subject) || "(no subject)";

export const ListPage: FC<Listing> = (listing) => {
  const { site, counts, query } = listing;
  const title = query.status ? `${query.status.charAt(0).toUpperCase()}${query.status.slice(1)}` : "All mail";
  return (
    <Layout site={site} title={title} overview={<Overview site={site} counts={counts} query={query} />}>
      <div class="toolbar">
        <h1>{title}</h1>
        <Search query={query} />
      </div>
      <Messages {...listing} />
    </Layout>
  );
};

export const Search: FC<{ query: ListQuery }> = ({ query }) => (
  <form class="search" action={listPath({ sent: query.sent })}>
    {query.status && <input type="hidden" name="status" value={query.status} />}
    <Icon name="search" />
    <input
      type="search"
      name="search"
      value={query.search}
      placeholder="Search sender, recipient, subject or id"
      aria-label="Search"
      autocomplete="off"
      maxlength={1000}
      data-key="/"
    />
    <kbd>/</kbd>
  </form>
);

export const ListUpdate: FC<Listing> = (listing) => (
  <>
    <Overview {...listing} />
    <Messages {...listing} />
  </>
);

const Messages: FC<Listing> = ({ site, counts, query, page }) => (
  <div id="messages" data-live>
    <Warnings counts={counts} />
    {total(counts.statuses) === 0 ? (
      <FirstSteps site={site} />
    ) : (
      <div class="results">
        {page.messages.length > 0 ? <Table messages={page.messages} /> : <NoMatch query={query} />}
        <Pager query={query} cursor={page.cursor} />
      </div>
    )}
  </div>
);

const Warnings: FC<{ counts: Counts }> = ({ counts: { down, statuses } }) => (
  <div class="warnings">
    {down.map(({ target, since }) => (
      <Note tone="waiting">
        <p>
          <strong>{target === DEFAULT_TARGET ? "The app" : `The target for ${target}`} is failing.</strong> It began{" "}
          <Age time={since} />. Pending mail follows when it answers again.
        </p>
      </Note>
    ))}
    {statuses.parked > 0 && (
      <Note tone="bad">
        <p>
          <strong>{plural(statuses.parked, "parked message")}.</strong> Parked mail is not tried again until you replay
          it.
        </p>
        <ActionButton action="/replay-parked" icon="replay" label="Replay all parked" />
      </Note>
    )}
  </div>
);

export const Table: FC<{ messages: AnyRecord[] }> = ({ messages }) => (
  <table class="list">
    <thead>
      <tr>
        {["status", "from", "to", "subject", ...(messages.some(isSent) ? [] : ["attempts"]), "age"].map((column) => (
          <th class={column}>{column}</th>
        ))}
      </tr>
    </thead>
    <tbody>
      {messages.map((message) => (
        <tr id={`row-${message.id}`}>
          <td class="status">{isSent(message) ? <SentBadge /> : <Badge status={message.status} />}</td>
          <td class="from">{oneLine(message.from || message.envelope.from) || "(no sender)"}</td>
          <td class="to">{oneLine([message.envelope.to].flat().join(", "))}</td>
          <td class="subject">
            <a id={`open-${message.id}`} href={(isSent(message) ? sentPath : messagePath)(message.id)} data-row>
              {subjectOf(message)}
            </a>
          </td>
          {!isSent(message) && <td class="attempts">{message.attemptCount}</td>}
          <td class="age">
            <Age time={isSent(message) ? message.sentAt : message.receivedAt} />
          </td>
        </tr>
      ))}
    </tbody>
  </table>
);

export const Pager: FC<{ query: ListQuery; cursor: string | null }> = ({ query, cursor }) => {
  const { trail = [] } = query;
  if (trail.length === 0 && !cursor) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span>Page {trail.length + 1}</span>
      {trail.length > 0 && (
        <LinkButton href={listPath({ ...query, trail: trail.slice(0, -1) })} icon="back" label="Newer" shortcut="[" />
      )}
      {cursor && (
        <LinkButton
          href={listPath({ ...query, trail: [...trail, cursor] })}
          icon="forward"
          label="Older"
          shortcut="]"
        />
      )}
    </nav>
  );
};

export const NoMatch: FC<{ query: ListQuery }> = ({ query: { sent, status = "", search } }) => (
  <Blank icon="search" title={`No ${sent ? "sent" : status} mail ${search ? `matches “${search}”` : "here"}`}>
    {search && <p>Search looks at addresses, subjects and ids, not at the body.</p>}
    <a href={listPath({ sent })}>Show all mail</a>
  </Blank>
);

const FirstSteps: FC<{ site: Site }> = ({ site: { local, label } }) => (
  <Blank icon="mail" title="No mail yet">
    <p>Send a first message, and it shows here with your app’s answer.</p>
    {local ? (
      <ul class="steps">
        <li>
          <h3>From here</h3>
          <p>
            <a href="/compose">Write a message</a>, or drop an .eml file on this page.
          </p>
        </li>
        <li>
          <h3>From a terminal</h3>
          <code>npx postern send --to support@in.example.com --smtp-port {local.smtpPort}</code>
        </li>
        <li>
          <h3>From any mail program</h3>
          <p>
            Use SMTP at <code>127.0.0.1:{local.smtpPort}</code>, with no password and no TLS.
          </p>
        </li>
      </ul>
    ) : (
      <ul class="steps">
        <li>
          <h3>Write to one of the addresses that this lists</h3>
          <code>npx postern route list --env {label}</code>
        </li>
        <li>
          <h3>If nothing arrives</h3>
          <code>npx postern doctor --env {label}</code>
        </li>
      </ul>
    )}
  </Blank>
);
