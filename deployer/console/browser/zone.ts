import { ZONE_COOKIE } from "../wire.js";

/** Tells the server this browser's time zone, and has a page that was drawn in another one drawn again. */
export function tellZone(): void {
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  const cookie = `${ZONE_COOKIE}=${encodeURIComponent(timeZone)}`;
  const isTold = (): boolean => document.cookie.split("; ").includes(cookie);
  if (isTold()) return;
  // biome-ignore lint/suspicious/noDocumentCookie: it must be set before the page is painted
  document.cookie = `${cookie}; Path=/; SameSite=Strict`;
  if (isTold() && document.documentElement.dataset.zone !== timeZone) location.reload();
}
