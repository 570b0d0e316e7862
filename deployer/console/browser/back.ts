const [LIST, OPENED] = ["postern-list", "postern-opened"];

export const lastList = (): string => sessionStorage.getItem(LIST) ?? "/";

/** Makes Back lead to the list as it was left: its filter, search and page, with the focus on the same message. */
export function rememberList(): void {
  if (["/", "/sent"].includes(location.pathname)) {
    document.getElementById(`open-${sessionStorage.getItem(OPENED)}`)?.focus();
    sessionStorage.removeItem(OPENED);
    addEventListener("pagehide", () => sessionStorage.setItem(LIST, location.pathname + location.search));
  } else {
    document.getElementById("back")?.setAttribute("href", lastList());
    sessionStorage.setItem(OPENED, location.pathname.split("/")[2] ?? "");
  }
}
