import type { ActionResult } from "../wire.js";
import { lastList } from "./back.js";
import { NO_ANSWER, refreshSoon } from "./live.js";
import { carryNotice, showNotice } from "./notices.js";

export async function post(action: string, body: FormData): Promise<void> {
  const result: ActionResult = await fetch(action, { method: "POST", body })
    .then((response) => response.json())
    .catch(() => ({ tone: "bad", notice: NO_ANSWER }));
  if (result.location) {
    carryNotice(result);
    location.assign(result.location === "back" ? lastList() : result.location);
  } else {
    showNotice(result);
    refreshSoon();
  }
}

/** Posts without leaving the page, so that a refused form keeps its text and its files. */
export function sendFormsInPlace(): void {
  document.addEventListener("submit", async (event) => {
    const form = event.target;
    const ownAction = event.submitter?.getAttribute("formaction");
    if (!(form instanceof HTMLFormElement) || (form.method !== "post" && !ownAction)) return;
    event.preventDefault();
    if (form.ariaBusy || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
    form.ariaBusy = "true";
    await post(ownAction ?? form.action, new FormData(form));
    form.ariaBusy = null;
  });
}
