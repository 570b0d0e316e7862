import type { ActionResult } from "../wire.js";

const KEY = "postern-notice";
const SHOWN_MS = 5000;

export function showNotice({ tone, notice }: ActionResult): void {
  if (!notice) return;
  const toast = Object.assign(document.createElement("p"), { className: `toast ${tone}`, textContent: notice });
  toast.addEventListener("click", () => toast.remove());
  document.getElementById("notices")?.replaceChildren(toast);
  // A failure or a warning takes longer to read, and may need acting on.
  setTimeout(() => toast.remove(), tone === "bad" || tone === "waiting" ? 4 * SHOWN_MS : SHOWN_MS);
}

/** Keeps a notice for the next page. It is not put in the URL, where a link could make one up. */
export function carryNotice(result: ActionResult): void {
  sessionStorage.setItem(KEY, JSON.stringify(result));
}

export function showCarriedNotice(): void {
  const carried = sessionStorage.getItem(KEY);
  sessionStorage.removeItem(KEY);
  if (carried) showNotice(JSON.parse(carried));
}
