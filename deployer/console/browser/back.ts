import { focusRow, rowLinks } from "./rows.js";

const [LIST, ROWS, OPENED] = ["postern-list", "postern-rows", "postern-opened"];

export const lastList = (): string => sessionStorage.getItem(LIST) ?? "/";

/**
 * Makes Back lead to the list as it was left: its filter, search and page. The focus is on the same message, or on the
 * one that has taken its place.
 */
export function rememberList(): void {
  if (["/", "/sent"].includes(location.pathname)) {
    const opened = sessionStorage.getItem(OPENED);
    const before = sessionStorage.getItem(ROWS)?.split(" ") ?? [];
    if (opened && location.pathname + location.search === lastList()) focusRow(`open-${opened}`, before);
    sessionStorage.removeItem(OPENED);
    addEventListener("pagehide", () => {
      sessionStorage.setItem(LIST, location.pathname + location.search);
      sessionStorage.setItem(
        ROWS,
        rowLinks()
          .map(({ id }) => id)
          .join(" "),
      );
    });
  } else {
    document.getElementById("back")?.setAttribute("href", lastList());
    sessionStorage.setItem(OPENED, location.pathname.split("/")[2] ?? "");
  }
}
