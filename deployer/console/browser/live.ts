import { LIVE_HEADER } from "../wire.js";
import { redraw } from "./redraw.js";
import { tick } from "./rows.js";

export const NO_ANSWER = "The console does not answer. Is postern still running?";

/** After an action its outcome is awaited, so the page asks this often for a while. */
const EAGER = { everyMs: 500, forMs: 5000 };
/** A page that nobody has touched, and a filter that reads many rows, ask this many times less often. */
const RELAXED = { times: 6, afterMs: 10 * 60_000 };
/** Any filter but those that the store has an index for. */
const SCANNING = /[?&](?!(?:status|since|until|messageId|address|page)=)/;
const TYPING_PAUSE_MS = 200;

let timer: number | undefined;
let request: AbortController | undefined;
let eagerUntil = 0;
let touchedAt = Date.now();
/** What the reader is waiting to see: the results of a new filter, or a list that was held still. */
let awaited: "results" | "changes" | undefined;
let onResults: (() => void) | undefined;

export function keepLive(): void {
  if (!document.querySelector("[data-live]")) return;
  for (const name of ["pointermove", "keydown"]) addEventListener(name, () => (touchedAt = Date.now()));
  document.addEventListener("visibilitychange", refresh);
  document.getElementById("held")?.addEventListener("click", () => {
    awaited ??= "changes";
    refreshIn(0);
  });
  refreshIn(nextWait());
}

export function refreshSoon(): void {
  eagerUntil = Date.now() + EAGER.forMs;
  refreshIn(0);
}

export function filterWhileTyping(): void {
  const form = document.querySelector<HTMLFormElement>("#find");
  if (!form) return;
  const apply = (): void => {
    const filled = [...new FormData(form)].flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
    history.replaceState(null, "", location.pathname + (filled.length > 0 ? `?${new URLSearchParams(filled)}` : ""));
    // What was ticked, and any answer on its way, belong to the filter before.
    request?.abort();
    tick([]);
    // "All that match" can be chosen before the new results have come.
    document.querySelector("#selection [name=filter]")?.setAttribute("value", location.search.slice(1));
    document.body.classList.add("searching");
    awaited = "results";
    refreshIn(TYPING_PAUSE_MS);
  };
  for (const field of form.elements) field.addEventListener("input", apply);
  for (const button of document.querySelectorAll<HTMLElement>("[data-since]")) {
    button.addEventListener("click", () => {
      Object.assign(form.elements.namedItem("since") ?? {}, { value: button.dataset.since });
      Object.assign(form.elements.namedItem("until") ?? {}, { value: "" });
      apply();
    });
  }
}

/** Runs once the list shows what has been typed. */
export function withResults(then: () => void): void {
  if (awaited === "results") onResults = then;
  else then();
}

function refreshIn(ms: number): void {
  clearTimeout(timer);
  timer = window.setTimeout(refresh, ms);
}

function nextWait(): number {
  if (Date.now() < eagerUntil || document.querySelector("[data-running]")) return EAGER.everyMs;
  const isRelaxed =
    Date.now() - touchedAt > RELAXED.afterMs || (document.getElementById("find") && SCANNING.test(location.search));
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
    if (response.ok) show(text);
    showProblem(response.ok ? "" : text);
  } catch {
    if (signal.aborted) return;
    showProblem(NO_ANSWER);
  }
  refreshIn(nextWait());
}

function show(html: string): void {
  redraw(html, awaited !== undefined);
  if (awaited) document.getElementById("messages")?.scrollTo(0, 0);
  document.body.classList.remove("searching");
  onResults?.();
  [awaited, onResults] = [undefined, undefined];
}

function showProblem(text: string): void {
  const banner = document.getElementById("offline");
  if (banner && banner.textContent !== text) Object.assign(banner, { textContent: text, hidden: !text });
}
