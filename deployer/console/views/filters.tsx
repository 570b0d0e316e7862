import type { FC } from "hono/jsx";
import { ATTEMPT_RESULTS } from "../../../core/admin/records.js";
import { FILTERS, type FilterName } from "../../stored/filters.js";
import { isTime, type ListFilter, type ListQuery, listPath } from "../paths.js";
import { readTime, wallTime, zone } from "../zone.js";
import { Icon } from "./controls.js";

/** The form that the other filters belong to. The status is chosen in the sidebar. */
export const Search: FC<{ query: ListQuery }> = ({ query }) => (
  <form id="find" class="search" action={listPath({ sent: query.sent })}>
    {query.status && <input type="hidden" name="status" value={query.status} />}
    <Icon name="search" />
    <input
      type="search"
      name="words"
      value={query.words}
      placeholder="Search name, address, subject, id or answer"
      aria-label="Search"
      autocomplete="off"
      maxlength={1000}
      data-key="/"
    />
    <kbd>/</kbd>
  </form>
);

const AGES = { "1h": "Last hour", "24h": "Last 24 hours", "7d": "Last 7 days" };

/** The others show once they are set, or asked for. */
const USUAL: FilterName[] = ["person", "result", "since", "until"];
const ONLY_RECEIVED: FilterName[] = ["target", "result", "attemptedSince", "attemptedUntil", "done"];
const CHOICES: Partial<Record<FilterName, Record<string, string>>> = {
  result: Object.fromEntries(ATTEMPT_RESULTS.map((result) => [result, result])),
  done: { true: "yes", false: "no" },
};

/** A link may give a time in UTC. */
const shownValue = (name: FilterName, value = ""): string =>
  isTime(name) && value.endsWith("Z") && readTime(value) >= 0 ? wallTime(readTime(value)) : value;

export const Filters: FC<{ query: ListQuery; targets: string[] }> = ({ query, targets }) => (
  <div class="filters">
    {(Object.keys(FILTERS) as FilterName[])
      .filter((name) => name !== "words" && name !== "status")
      .filter((name) => query[name] || !(query.sent && ONLY_RECEIVED.includes(name)))
      .map((name) => (
        <Field name={name} value={shownValue(name, query[name])} />
      ))}
    <datalist id="targets">
      {[...new Set(targets)].map((target) => (
        <option value={target} />
      ))}
    </datalist>
    <datalist id="ages">
      {Object.keys(AGES).map((age) => (
        <option value={age}>{age} ago</option>
      ))}
    </datalist>
    <footer>
      <label>
        <input type="checkbox" id="more-filters" /> All filters
      </label>
      {Object.entries(AGES).map(([age, words]) => (
        <button type="button" data-since={age}>
          {words}
        </button>
      ))}
      <a href={listPath({ sent: query.sent })}>Clear</a>
      <span>Times in {zone().name}</span>
    </footer>
  </div>
);

const Field: FC<{ name: FilterName; value: string }> = ({ name, value }) => {
  const [[label, hint], choices] = [FILTERS[name], CHOICES[name]];
  const list = isTime(name) ? "ages" : name === "target" ? "targets" : undefined;
  return (
    <label for={`field-${name}`} class={USUAL.includes(name) ? "usual" : undefined}>
      {label}
      {choices ? (
        <select id={`field-${name}`} form="find" name={name}>
          {Object.entries({ [value]: value, "": hint, ...choices }).map(([choice, words]) => (
            <option value={choice} selected={choice === value}>
              {words}
            </option>
          ))}
        </select>
      ) : (
        <input
          id={`field-${name}`}
          form="find"
          name={name}
          value={value}
          placeholder={hint}
          list={list}
          autocomplete="off"
        />
      )}
    </label>
  );
};

export function describeFilter(filter: ListFilter): string {
  const parts = (Object.keys(FILTERS) as FilterName[]).flatMap((name) => {
    const value = shownValue(name, filter[name]);
    const unit = !isTime(name) ? "" : readTime(value) >= 0 ? ` in ${zone().name}` : " ago";
    return value ? `${FILTERS[name][0].toLowerCase()} “${CHOICES[name]?.[value] ?? value}”${unit}` : [];
  });
  return `All ${filter.sent ? "sent " : ""}mail${parts.length > 0 ? ` with ${parts.join(", ")}` : ""}.`;
}
