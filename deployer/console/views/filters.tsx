import type { FC } from "hono/jsx";
import { ATTEMPT_RESULTS } from "../../../core/admin/records.js";
import { type ListQuery, listPath } from "../paths.js";
import { Icon } from "./controls.js";
import { fieldTime } from "./time.js";

/** The form that the other filters belong to. The status is chosen in the sidebar. */
export const Search: FC<{ query: ListQuery }> = ({ query }) => (
  <form id="find" class="search" action={listPath({ sent: query.sent })}>
    {query.status && <input type="hidden" name="status" value={query.status} />}
    <Icon name="search" />
    <input
      type="search"
      name="search"
      value={query.search}
      placeholder={
        query.sent ? "Search sender, recipient, subject or id" : "Search name, address, subject, id or answer"
      }
      aria-label="Search"
      autocomplete="off"
      maxlength={1000}
      data-key="/"
    />
    <kbd>/</kbd>
  </form>
);

export const Filters: FC<{ query: ListQuery; targets: string[] }> = ({ query, targets }) => (
  <div class="filters">
    <label>
      Person
      <input form="find" name="person" value={query.person} placeholder="An exact address" autocomplete="off" />
    </label>
    <label>
      Target
      <input form="find" name="target" value={query.target} placeholder="Any" list="targets" autocomplete="off" />
    </label>
    <datalist id="targets">
      {[...new Set(targets)].map((target) => (
        <option value={target} />
      ))}
    </datalist>
    <label>
      Last attempt
      <select form="find" name="result">
        <option value="">Any</option>
        {ATTEMPT_RESULTS.map((result) => (
          <option selected={result === query.result}>{result}</option>
        ))}
      </select>
    </label>
    {(["since", "until"] as const).map((name) => (
      <label class="time">
        <span>
          {name === "since" ? "Since" : "Until"} <em>needs a date and a time</em>
        </span>
        <input form="find" type="datetime-local" step={1} name={name} value={fieldTime(query[name])} />
      </label>
    ))}
    <a href={listPath()}>Clear</a>
  </div>
);
