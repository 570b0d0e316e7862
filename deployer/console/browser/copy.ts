import { showNotice } from "./notices.js";

export function bindCopyButtons(): void {
  for (const button of document.querySelectorAll<HTMLElement>("[data-copy]")) {
    button.addEventListener("click", () =>
      navigator.clipboard.writeText(button.dataset.copy ?? "").then(
        () => showNotice({ tone: "good", notice: "Copied." }),
        () => showNotice({ tone: "bad", notice: "The browser would not copy it. Select it, and copy it by hand." }),
      ),
    );
  }
}
