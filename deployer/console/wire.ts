// What the server and the script in the browser agree on.

/** Asks a page for no more than its regions that change: the elements with `data-live`. */
export const LIVE_HEADER = "Postern-Live";

export const ZONE_COOKIE = "postern-zone";

export type Tone = "good" | "waiting" | "bad" | "neutral";

/** The answer to every POST. */
export interface ActionResult {
  tone: Tone;
  notice: string;
  /** The page to go to, or "back" for the list as it was left. Without one, the browser stays where it is. */
  location?: string | undefined;
}
