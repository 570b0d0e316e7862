import { LIVE_HEADER } from "../wire.js";

export const NO_ANSWER = "The console does not answer. Is postern still running?";

/** After an action its outcome is awaited, so the page asks this often for a while. */
const EAGER = { everyMs: 500, forMs: 5000 };
/** A page that nobody has touched, and a search, which reads many rows, ask this many times less often. */
const RELAXED = { times: 6, afterMs: 10 * 60_000 };
const TYPING_PAUSE_MS = 200;

let timer: number | undefined;
let request: AbortController | undefined;
let eagerUntil = 0;
let touchedAt = Date.now();

export function keepLive(): void {
  if (!document.querySelector("[data-live]")) return;
  for (const name of ["pointermove", "keydown"]) addEventListener(name, () => (touchedAt = Date.now()));
  document.addEventListener("visibilitychange", refresh);
  refreshIn(nextWait());
}

export function refreshSoon(): void {
  eagerUntil = Date.now() + EAGER.forMs;
  refreshIn(0);
}

export function searchWhileTyping(): void {
  const form = document.querySelector<HTMLFormElement>("form.search");
  form?.addEventListener("input", () => {
    const filled = [...form.querySelectorAll("input")].filter(({ value }) => value);
    const query = new URLSearchParams(filled.map(({ name, value }) => [name, value]));
    history.replaceState(null, "", location.pathname + (query.size > 0 ? `?${query}` : ""));
    refreshIn(TYPING_PAUSE_MS);
  });
}

function refreshIn(ms: number): void {
  clearTimeout(timer);
  timer = window.setTimeout(refresh, ms);
}

function nextWait(): number {
  if (Date.now() < eagerUntil) return EAGER.everyMs;
  const isRelaxed = Date.now() - touchedAt > RELAXED.afterMs || new URLSearchParams(location.search).has("search");
  return Number(document.body.dataset.pollMs) * (isRelaxed ? RELAXED.times : 1);
}

async function refresh(): Promise<void> {
  clearTimeout(timer);
  // An answer to an earlier search must not land on top of a later one.
  request?.abort();
  if (document.hidden) return;
  request = new AbortController();
  const { signal } = request;
  try {
    const response = await fetch(location.href, { headers: { [LIVE_HEADER]: "1" }, signal });
    const text = await response.text();
    if (response.ok) redraw(text);
    showProblem(response.ok ? "" : text);
  } catch {
    if (signal.aborted) return;
    showProblem(NO_ANSWER);
  }
  refreshIn(nextWait());
}

function redraw(html: string): void {
  const focused = document.activeElement;
  for (const fresh of new DOMParser().parseFromString(html, "text/html").querySelectorAll("[data-live]")) {
    const shown = document.getElementById(fresh.id);
    if (shown) patch(shown, fresh);
  }
  if (focused?.id && !focused.isConnected) document.getElementById(focused.id)?.focus({ preventScroll: true });
}

function showProblem(text: string): void {
  const banner = document.getElementById("offline");
  if (banner && banner.textContent !== text) Object.assign(banner, { textContent: text, hidden: !text });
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
