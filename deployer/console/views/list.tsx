import type { FC } from "hono/jsx";
import { SENDING_API_PATH } from "../../../core/send/api-answer.js";
import type { Site } from "../options.js";
import { isFiltered, type ListQuery, listPath } from "../paths.js";
import { type Found, sumOf } from "../reading/listing.js";
import { Blank, Pager } from "./controls.js";
import { Filters, Search } from "./filters.js";
import { Layout } from "./layout.js";
import { Overview } from "./overview.js";
import { Incomplete, SelectionBar } from "./selection.js";
import { Table } from "./table.js";
import { Warnings } from "./warnings.js";

interface Listing extends Found {
  site: Site;
  query: ListQuery;
  /** The console's own, as the browser sees it. */
  origin: string;
}

export const ListPage: FC<Listing> = (listing) => {
  const { site, counts, query, page } = listing;
  const name = query.status ?? (query.sent ? "sent" : "all mail");
  const title = name.charAt(0).toUpperCase() + name.slice(1);
  return (
    <Layout site={site} counts={counts} query={query} title={title}>
      <div class="toolbar">
        <h1>{title}</h1>
        <Search query={query} />
      </div>
      <Filters query={query} targets={[...page.messages, ...counts.down].map(({ target }) => target)} />
      <Held />
      <Messages {...listing} />
    </Layout>
  );
};

/** Shown while the list is kept from moving. */
const Held: FC = () => (
  <div class="held">
    <button type="button" id="held" class="button primary" hidden />
  </div>
);

export const ListUpdate: FC<Listing> = (listing) => (
  <>
    <Overview {...listing} />
    <Messages {...listing} />
  </>
);

const Messages: FC<Listing> = ({ site, query, origin, ...found }) => {
  const { counts, page, total, refusal } = found;
  return (
    <div id="messages" data-live>
      <Warnings {...found} query={query} />
      <div>{page.incomplete && <Incomplete />}</div>
      {refusal ? (
        <Blank icon="warning" title="This filter cannot be used">
          <p>{refusal}</p>
        </Blank>
      ) : !query.sent && sumOf(counts.statuses) === 0 ? (
        <FirstSteps site={site} />
      ) : query.sent && site.local && counts.sent === undefined ? (
        <NothingSent origin={origin} outboxPort={site.local.outboxPort} />
      ) : page.messages.length === 0 ? (
        <>
          <NoMatch query={query} hasSent={Boolean(counts.sent)} />
          <Pages query={query} cursor={page.cursor} />
        </>
      ) : (
        <div class="results">
          <SelectionBar total={total} query={query} />
          <Table messages={page.messages} canPick />
          <Pages query={query} cursor={page.cursor} />
        </div>
      )}
    </div>
  );
};

const Pages: FC<{ query: ListQuery; cursor: string | null }> = ({ query, query: { trail = [] }, cursor }) => (
  <Pager
    label={`Page ${trail.length + 1}`}
    newer={trail.length > 0 && listPath({ ...query, trail: trail.slice(0, -1) })}
    older={cursor && listPath({ ...query, trail: [...trail, cursor] })}
  />
);

const NoMatch: FC<{ query: ListQuery; hasSent: boolean }> = ({
  query: { sent, status = "", words, ...others },
  hasSent,
}) => {
  const wanted = [words && `“${words}”`, isFiltered(others) && "these filters"].filter(Boolean).join(" with ");
  return (
    <Blank icon="search" title={`No ${status || (sent ? "sent" : "")} mail ${wanted ? `matches ${wanted}` : "here"}`}>
      {words && <p>Search does not look at the body of a message.</p>}
      {others.person && !sent && hasSent && (
        <a href={listPath({ sent: true, person: others.person })}>Look for them under Sent</a>
      )}
      <a href={listPath({ sent })}>Show all mail</a>
    </Blank>
  );
};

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

const NothingSent: FC<{ origin: string; outboxPort: number | undefined }> = ({ origin, outboxPort }) => (
  <Blank icon="send" title="Your app has sent nothing yet">
    <p>What it sends is caught here, and reaches nobody.</p>
    <ul class="steps">
      <li>
        <h3>With createSender, pass this as baseUrl</h3>
        <code>{origin + SENDING_API_PATH}</code>
      </li>
      {outboxPort && (
        <li>
          <h3>With Nodemailer, Rails or Django</h3>
          <p>
            Use SMTP at <code>127.0.0.1:{outboxPort}</code>, with no TLS.
          </p>
        </li>
      )}
    </ul>
  </Blank>
);
