import { focusRow, rowLinks, tick, ticked } from "./rows.js";

const ROWS = ".list tbody tr";
/** What tells the reader how much a button will take. */
const COUNTED = ".note, #total";

/** Rows must not move while someone aims at one, or has ticked some. */
const isListInUse = (): boolean => ticked().length > 0 || document.querySelector("#messages .results:hover") !== null;

/** Brings the live regions up to date. Unless the reader asked for it, a list that is in use keeps its rows. */
export function redraw(html: string, isAskedFor: boolean): void {
  const [focused, rows, ticks] = [document.activeElement, rowLinks(), ticked()];
  for (const fresh of new DOMParser().parseFromString(html, "text/html").querySelectorAll("[data-live]")) {
    const shown = document.getElementById(fresh.id);
    if (!shown) continue;
    if (fresh.id !== "messages") patch(shown, fresh);
    else if (!isAskedFor && isListInUse() && outlineOf(shown) !== outlineOf(fresh)) hold(shown, fresh);
    else {
      patch(shown, fresh);
      offerUpdate("");
    }
  }
  tick(ticks.map(({ id }) => id));
  if (focused && !focused.isConnected) {
    focusRow(
      focused.id,
      rows.map(({ id }) => id),
      { preventScroll: true },
    );
  }
}

/** All that decides where a row stands. */
const outlineOf = (list: Element): string =>
  [...list.querySelectorAll(`.note, ${ROWS}`)].map((part) => `${part.id} ${part.childElementCount}`).join();

/** Updates each row where it stands, and says that there is more to show. */
function hold(shown: Element, fresh: Element): void {
  const updates = new Map([...fresh.querySelectorAll(ROWS)].map((row) => [row.id, row]));
  const [oldest, hasMore] = [[...updates.values()].at(-1), fresh.querySelector("#older") !== null];
  for (const row of shown.querySelectorAll(ROWS)) {
    const cells = [...(updates.get(row.id)?.children ?? [])];
    if (cells.length === 0) {
      dropStatus(row, hasMore && timeOf(row) <= timeOf(oldest) ? "next page" : "changed");
      continue;
    }
    // A row's height must not change, so it neither gains nor loses its line for the reason.
    for (const [index, cell] of [...row.children].entries()) {
      if (cells[index]) patch(cell, cells[index]);
      else cell.textContent = "\u00a0";
    }
  }
  // To remove a warning would move the rows, so one that no longer holds stays, inert.
  const parts = new Map([...fresh.querySelectorAll(COUNTED)].map((part) => [part.id, part]));
  for (const part of shown.querySelectorAll<HTMLElement>(COUNTED)) {
    const update = parts.get(part.id);
    if (!update && part.matches(":focus-within")) focusRow("", [], { preventScroll: true });
    part.inert = !update;
    if (update) patch(part, update);
  }
  const [newest] = updates.keys();
  offerUpdate(newest && !document.getElementById(newest) ? "Show new mail" : "Show changes");
}

const timeOf = (row: Element | undefined): string => row?.querySelector("time")?.dateTime ?? "";

/** A row that has left the page no longer comes with a status, and the one that it shows may be untrue. */
function dropStatus(row: Element, words: string): void {
  Object.assign(row.querySelector(".badge") ?? {}, { className: "badge gone", title: "", textContent: words });
  Object.assign(row.querySelector(".trouble") ?? {}, { title: "", textContent: "\u00a0" });
}

function offerUpdate(label: string): void {
  const button = document.getElementById("held");
  if (!button) return;
  if (!label && button.matches(":focus")) focusRow("");
  Object.assign(button, { hidden: !label, textContent: label });
}

/** Makes `shown` like `fresh` and leaves alone what is the same, so that a selection or a click survives an update. */
function patch(shown: Node, fresh: Node): void {
  if (shown.isEqualNode(fresh)) return;
  const [before, after] = [[...shown.childNodes], [...fresh.childNodes]];
  const isSameElement = shown instanceof Element && shown.cloneNode().isEqualNode(fresh.cloneNode());
  if (!isSameElement) shown.parentNode?.replaceChild(fresh, shown);
  else if (before.length !== after.length) shown.replaceChildren(...after);
  else for (const [index, child] of before.entries()) patch(child, after[index] as Node);
}
