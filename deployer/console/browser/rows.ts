// The rows of a list: opening, ticking and the focus.
export const rowLinks = (): HTMLElement[] => [...document.querySelectorAll<HTMLElement>("[data-row]")];

const boxes = (selector: string): HTMLInputElement[] => [...document.querySelectorAll<HTMLInputElement>(selector)];
const rowBoxes = (): HTMLInputElement[] => boxes(".pick input");
export const ticked = (): HTMLInputElement[] => boxes("#messages input:checked");

/** Focuses a row or, if it is gone, the nearest of those that stood beside it. The focus never falls to the page. */
export function focusRow(id: string, before: string[] = [], options?: FocusOptions): void {
  const at = Math.max(before.indexOf(id), 0);
  const nearest = [id, ...before.slice(at), ...before.slice(0, at).reverse()]
    .map((other) => document.getElementById(other))
    .find(Boolean);
  const fallback = document.querySelector<HTMLElement>("#find [type=search], #back, #outer-message");
  (nearest ?? rowLinks().find((link) => link.closest("[data-live]")) ?? fallback)?.focus(options);
}

export function bindRows(): void {
  // A link stretched over the row would hide its tooltips, and keep its text from being copied.
  document.addEventListener("click", ({ target, ctrlKey, metaKey }) => {
    if (!(target instanceof Element) || target.closest("a, .pick") || !getSelection()?.isCollapsed) return;
    const link = target.closest(".list tr")?.querySelector("a");
    if (link && (ctrlKey || metaKey)) open(link.href);
    else link?.click();
  });

  document.addEventListener("change", ({ target }) => {
    if (!(target instanceof HTMLInputElement) || !target.form?.matches("#selection")) return;
    if (target.name !== "id") for (const box of rowBoxes()) box.checked = target.checked;
    if (target.name !== "all") for (const all of boxes("#pick-all")) all.checked = false;
    showSelection();
  });
}

export function tick(ids: string[]): void {
  for (const box of boxes("#messages [type=checkbox]")) box.checked = ids.includes(box.id);
  if (ids.includes("pick-all")) for (const box of rowBoxes()) box.checked = true;
  showSelection();
}

function showSelection(): void {
  const count = rowBoxes().filter(({ checked }) => checked).length;
  const isAll = boxes("#pick-all:checked").length > 0;
  // The server will not replay or delete all mail.
  const isEverything = isAll && boxes('#selection [name=filter][value=""]').length > 0;
  for (const button of boxes("#selection :is(#replay, #delete)")) button.disabled = isEverything;
  const words = isEverything ? "To replay or delete, set a filter" : isAll ? "All selected" : `${count} selected`;
  document.getElementById("picked")?.replaceChildren(count > 0 ? words : "");
  for (const page of boxes("#pick-page")) {
    page.checked = count > 0 && count === rowBoxes().length;
    page.indeterminate = count > 0 && !page.checked;
  }
}
