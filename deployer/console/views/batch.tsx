import type { FC } from "hono/jsx";
import type { Counts } from "../../../core/admin/records.js";
import type { Batch } from "../acting/batch.js";
import { amount } from "../acting/outcomes.js";
import type { Site } from "../options.js";
import { type ListFilter, listPath } from "../paths.js";
import { ActionButton, LinkButton, Note } from "./controls.js";
import { Layout } from "./layout.js";
import { Overview } from "./overview.js";
import { Incomplete } from "./selection.js";
import { Table } from "./table.js";
import { fieldTime } from "./time.js";

const SHOWN = 50;

const WORDS = {
  replay: ["Replay", "The app will handle each of them, even one that it has handled before."],
  export: ["Export", "The archive holds an .eml file for each, and their records in index.json."],
  delete: ["Delete", "Deleted mail cannot be brought back. An attempt that is under way may still reach the app."],
} as const;

interface Shown {
  site: Site;
  counts: Counts;
  batch: Batch;
  path: string;
}

const titleOf = ({ verb, messages }: Batch): string => `${WORDS[verb][0]} ${amount(messages.length)}`;

function describeFilter({ result, since, until, ...others }: ListFilter): string {
  const span = { since: fieldTime(since)?.replace("T", " "), until: fieldTime(until)?.replace("T", " ") };
  const parts = Object.entries({ ...others, "last attempt": result, ...span }).flatMap(([name, value]) =>
    value ? `${name} “${value}”` : [],
  );
  return parts.length > 0 ? `All mail with ${parts.join(", ")}.` : "All mail.";
}

export const BatchPage: FC<Shown> = (shown) => {
  const { site, counts, batch } = shown;
  return (
    <Layout site={site} title={titleOf(batch)} overview={<Overview site={site} counts={counts} />}>
      <div class="toolbar">
        <LinkButton href={listPath()} icon="back" label="Back" shortcut="u" />
        <h1>{titleOf(batch)}</h1>
      </div>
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

/** The rows are as they were when they were selected, so they go once a replay or a deletion has made that untrue. */
const Listed: FC<Shown> = ({ site: { local }, batch: { verb, done, messages, selection, filter } }) => {
  const rows = done === undefined || verb === "export" ? messages.slice(0, SHOWN) : [];
  const unstored = selection.messages.length - messages.length;
  const person = verb !== "replay" && filter?.person;
  return (
    <div id="listed" data-live>
      <p class="caption muted">
        {filter ? describeFilter(filter) : "The mail that you selected."}
        {unstored > 0 && ` This leaves out ${amount(unstored)} whose bytes were not stored.`}
        {person && local?.outbox.list({ person }).messages[0] && (
          <>
            {" "}
            It leaves out their mail <a href={listPath({ sent: true, search: person })}>under Sent</a>.
          </>
        )}
        {rows.length > 0 && messages.length > SHOWN && ` These are the newest ${SHOWN}.`}
      </p>
      {rows.length > 0 && <Table messages={rows} />}
    </div>
  );
};

const Progress: FC<Shown> = ({ batch, path }) => {
  const { verb, done, outcome, messages } = batch;
  const isRunning = done !== undefined && !outcome;
  return (
    <div id="batch" role="status" data-live>
      {outcome ? (
        <Note tone={outcome.tone === "neutral" ? "good" : outcome.tone}>
          <strong>{outcome.notice}</strong>
        </Note>
      ) : isRunning ? (
        <Note>
          <p data-running>
            {done.toLocaleString("en")} of {amount(messages.length)} done. It goes on if you leave this page.
          </p>
          <progress value={done} max={messages.length} />
        </Note>
      ) : (
        <Note tone={verb === "delete" ? "bad" : "neutral"}>
          <p>{messages.length > 0 ? WORDS[verb][1] : `There is nothing to ${verb}.`}</p>
          {messages.length > 0 &&
            (verb === "export" ? (
              <LinkButton href={`${path}/archive`} id="archive" icon="download" label={titleOf(batch)} look="primary" />
            ) : (
              <ActionButton action={path} icon={verb} label={titleOf(batch)} look="primary" />
            ))}
        </Note>
      )}
    </div>
  );
};
