import type { FC } from "hono/jsx";
import { amount } from "../acting/outcomes.js";
import { filterIn, isFiltered, type ListQuery } from "../paths.js";
import type { Found, Total } from "../reading/listing.js";
import { Note, SubmitButton } from "./controls.js";

export const totalText = ({ count, isAtLeast }: Total): string => `${isAtLeast ? "At least " : ""}${amount(count)}`;

export const filterField = (query: ListQuery): string => String(new URLSearchParams({ ...filterIn(query) }));

export const Incomplete: FC = () => (
  <Note id="incomplete" tone="waiting">
    <p>
      <strong>This result is incomplete.</strong> Older mail is still being read for its names and addresses. Try again
      soon.
    </p>
  </Note>
);

/** How many were found, and what can be done with those that are ticked. The rows' boxes belong to this form. */
export const SelectionBar: FC<Pick<Found, "total"> & { query: ListQuery }> = ({ total, query }) => (
  <form id="selection" method="post" action="/select/export" autocomplete="off">
    <input type="hidden" name="filter" value={filterField(query)} />
    {query.sent && <input type="hidden" name="sent" value="true" />}
    <input type="checkbox" id="pick-page" aria-label="Select this page" title="Select this page" />
    <strong id="total">{totalText(total)}</strong>
    <label>
      <input type="checkbox" id="pick-all" name="all" data-key="*" />
      {isFiltered(query) ? "Select all that match" : "Select all mail"}
    </label>
    <div class="verbs">
      <span id="picked" />
      {!query.sent && <SubmitButton icon="replay" label="Replay" shortcut="R" postTo="/select/replay" />}
      <SubmitButton icon="download" label="Export" shortcut="d" postTo="/select/export" />
      <SubmitButton icon="delete" label="Delete" shortcut="#" postTo="/select/delete" look="danger" />
    </div>
  </form>
);
