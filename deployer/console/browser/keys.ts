import { withResults } from "./live.js";
import { rowLinks } from "./rows.js";

/** A key presses the control whose `data-key` names it, so a shortcut exists just where its button does. */
export function bindKeys(): void {
  document.addEventListener("keydown", (event) => {
    const { target, ctrlKey, metaKey, altKey } = event;
    if (target instanceof HTMLSelectElement) return;
    const isTyping =
      target instanceof HTMLTextAreaElement || (target instanceof HTMLInputElement && target.type !== "checkbox");
    if (isTyping ? pressInField(target, event) : !(ctrlKey || metaKey || altKey) && press(event))
      event.preventDefault();
  });
}

/** Each of these says whether it used the key. */
function pressInField(
  field: HTMLInputElement | HTMLTextAreaElement,
  { key, ctrlKey, metaKey }: KeyboardEvent,
): boolean {
  if (key === "ArrowDown" && field.type === "search") withResults(() => field.matches(":focus") && step(1));
  else if (key === "Escape") field.blur();
  else if (key === "Enter" && (ctrlKey || metaKey)) field.form?.requestSubmit();
  else return false;
  return true;
}

function press({ key, repeat }: KeyboardEvent): boolean {
  const isOnRow = document.activeElement?.hasAttribute("data-row");
  if (key === "j" || (isOnRow && key === "ArrowDown")) return step(1);
  if (key === "k" || (isOnRow && key === "ArrowUp")) return step(-1);
  if (key === "x") document.activeElement?.closest("tr")?.querySelector("input")?.click();

  const control = document.querySelector<HTMLElement>(`[data-key="${CSS.escape(key)}"]`);
  // A held key presses once, even if that leads to a page where it has another meaning.
  if (repeat) return control !== null;
  if (control instanceof HTMLInputElement) control.select();
  control?.focus();
  control?.click();
  return control !== null;
}

function step(by: 1 | -1): boolean {
  const rows = rowLinks();
  const at = rows.findIndex((row) => (row.closest("tr") ?? row).matches(":focus-within"));
  rows[at < 0 ? 0 : at + by]?.focus();
  return rows.length > 0;
}
