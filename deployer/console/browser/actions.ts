import type { ActionResult } from "../wire.js";
import { lastList } from "./back.js";
import { NO_ANSWER, refreshSoon } from "./live.js";
import { carryNotice, showNotice } from "./notices.js";

/** Presses that follow each other this closely are one: a double click, or a key that is held. */
const ONE_PRESS_MS = 1000;

export async function post(action: string, body: FormData): Promise<ActionResult> {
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
  return result;
}

/**
 * Posts without leaving the page, so that a refused form keeps its text and its files. The server acts once on a form
 * that comes twice. But an update renews the form, so the second half of a double click must not be sent at all.
 */
export function sendFormsInPlace(): void {
  const pressedAt = new Map<string, number>();
  document.addEventListener("submit", async (event) => {
    const form = event.target;
    const ownAction = event.submitter?.getAttribute("formaction");
    if (!(form instanceof HTMLFormElement) || (form.method !== "post" && !ownAction)) return;
    event.preventDefault();
    const action = ownAction ?? form.action;
    const press = event.submitter?.id ?? action;
    const isRepeat = event.timeStamp - (pressedAt.get(press) ?? -ONE_PRESS_MS) < ONE_PRESS_MS;
    if (!isRepeat && form.dataset.confirm && !confirm(form.dataset.confirm)) return;
    pressedAt.set(press, event.timeStamp);
    if (isRepeat || form.ariaBusy) return;

    form.ariaBusy = "true";
    const { tone, location } = await post(action, new FormData(form));
    if (location) return void addEventListener("pagehide", () => (form.ariaBusy = null));
    form.ariaBusy = null;
    if (tone === "bad") pressedAt.delete(press);
  });
  document.addEventListener("click", (event) => {
    if (!(event.target instanceof Element && event.target.closest("#archive"))) return;
    if (event.detail > 1) event.preventDefault();
    else refreshSoon();
  });
}
