import type { FC } from "hono/jsx";
import { oneLine } from "../../../core/lib/text.js";
import type { Batch } from "../acting/batch.js";
import { amount } from "../acting/outcomes.js";
import type { Frame } from "../options.js";
import { listPath, withQuery } from "../paths.js";
import { ActionButton, LinkButton, Note, Pager, Toolbar } from "./controls.js";
import { describeFilter } from "./filters.js";
import { Layout } from "./layout.js";
import { Overview } from "./overview.js";
import { Incomplete } from "./selection.js";
import { Table } from "./table.js";

const PAGE_SIZE = 50;
const MOST_TAGS = 5;

const WORDS = {
  replay: ["Replay", "The app will handle each of them, even one that it has handled before."],
  export: ["Export", "The archive holds an .eml file for each, and their records in index.json."],
  delete: ["Delete", "Deleted mail cannot be brought back. An attempt that is under way may still reach the app."],
} as const;

interface Shown extends Frame {
  batch: Batch;
  path: string;
  /** The one part of the batch to list, and which page of it. */
  part: string | undefined;
  page: number;
}

const titleOf = ({ verb, messages }: Batch): string => `${WORDS[verb][0]} ${amount(messages.length)}`;

export const BatchPage: FC<Shown> = (shown) => {
  const { site, counts, batch } = shown;
  return (
    <Layout site={site} counts={counts} title={titleOf(batch)}>
      <Toolbar title={titleOf(batch)} back={listPath()} />
      {batch.selection.incomplete && <Incomplete />}
      <Progress {...shown} />
      <div id="messages">
        <Listed {...shown} />
      </div>
    </Layout>
  );
};

export const BatchUpdate: FC<Shown> = (shown) => (
  <>
    <Overview site={shown.site} counts={shown.counts} />
    <Progress {...shown} />
    <Listed {...shown} />
  </>
);

const Listed: FC<Shown> = ({ batch, path, part: asked, page: wanted }) => {
  const parts = batch.parts();
  // A part of a replay empties as its mail moves on.
  const part = asked && parts.has(asked) ? asked : undefined;
  const rows = parts.get(part ?? "") ?? batch.rows();
  const pages = Math.ceil(rows.length / PAGE_SIZE);
  const page = Math.min(wanted, pages);
  const pathOf = (to: number): string => withQuery(path, { part, page: String(to) });
  return (
    <div id="listed" data-live>
      <Caption batch={batch} />
      {parts.size > 0 && (
        <nav class="parts" aria-label="Parts of the selection">
          <a id="part-all" href={path} aria-current={part ? undefined : "page"}>
            All {batch.rows().length.toLocaleString("en")}
          </a>
          {[...parts].map(([name, { length }]) => (
            <a
              id={`part-${name}`}
              href={withQuery(path, { part: name })}
              aria-current={name === part ? "page" : undefined}
            >
              {length.toLocaleString("en")} {name}
            </a>
          ))}
        </nav>
      )}
      {rows.length > 0 && <Table messages={rows.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE)} />}
      <Pager
        label={`Page ${page} of ${pages}`}
        newer={page > 1 && pathOf(page - 1)}
        older={page < pages && pathOf(page + 1)}
      />
    </div>
  );
};

const Caption: FC<{ batch: Batch }> = ({ batch: { messages, selection, filter, tagsLeft } }) => {
  const unstored = selection.messages.length - messages.length;
  const sent = filter?.sent ? 0 : messages.filter(({ direction }) => direction === "sent").length;
  return (
    <p class="caption muted">
      {filter ? describeFilter(filter) : "The mail that you selected."}
      {sent > 0 && ` This includes ${amount(sent)} under Sent.`}
      {unstored > 0 && ` This leaves out ${amount(unstored)} whose bytes were not stored.`}
      {tagsLeft.length > 0 && (
        <strong>
          {" It leaves the mail of "}
          {tagsLeft.slice(0, MOST_TAGS).map((person, index) => (
            <>
              {index > 0 && ", "}
              <a href={listPath({ person })}>{oneLine(person)}</a>
            </>
          ))}
          {tagsLeft.length > MOST_TAGS && " and more +tags"}.
        </strong>
      )}
    </p>
  );
};

const Progress: FC<Shown> = ({ batch, path }) => {
  const { verb, done, outcome, messages } = batch;
  const isRunning = done !== undefined && !outcome;
  // A download can be cancelled or lost, so it stays on offer.
  const download = verb === "export" && messages.length > 0 && (
    <LinkButton
      href={`${path}/archive`}
      id="archive"
      icon="download"
      label={done === undefined ? titleOf(batch) : "Export again"}
      look={done === undefined ? "primary" : undefined}
    />
  );
  return (
    <div id="batch" role="status" data-live>
      {outcome ? (
        <Note tone={outcome.tone === "neutral" ? "good" : outcome.tone}>
          <strong>{outcome.notice}</strong>
          {download}
        </Note>
      ) : isRunning ? (
        <Note>
          <p data-running>
            {done.toLocaleString("en")} of {amount(messages.length)} done. It goes on if you leave this page.
          </p>
          <progress value={done} max={messages.length} />
          {download}
        </Note>
      ) : (
        <Note tone={verb === "delete" ? "bad" : "neutral"}>
          <p>{messages.length > 0 ? WORDS[verb][1] : `There is nothing to ${verb}.`}</p>
          {verb === "export"
            ? download
            : messages.length > 0 && <ActionButton action={path} icon={verb} label={titleOf(batch)} look="primary" />}
        </Note>
      )}
    </div>
  );
};
