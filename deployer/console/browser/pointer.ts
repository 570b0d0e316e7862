const KEY = "postern-pointer-inside";

/**
 * A page is not told of a file that is dragged straight onto a frame, and the browser would open it. Such a drag begins
 * outside the window. So until the pointer is back, frames take no pointer events, and the file lands on the page.
 */
export function shieldFrames(): void {
  const root = document.documentElement;
  const note = (isInside: boolean): void => {
    root.classList.toggle("pointer-outside", !isInside);
    // The next page hears nothing of the pointer until it moves.
    sessionStorage.setItem(KEY, String(isInside));
  };
  note(sessionStorage.getItem(KEY) === "true");
  root.addEventListener("mouseenter", () => note(true));
  root.addEventListener("mouseleave", () => note(false));
}
