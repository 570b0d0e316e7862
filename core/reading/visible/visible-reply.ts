import type { Mail } from "../../mail/mail.js";
import { newTextIn } from "../reply/new-text.js";
import type { Visible } from "./characters.js";
import { readVisible } from "./visible-text.js";

/**
 * What a person would see of a message, less its quoted history. `earlier` has the visible texts of the thread so far,
 * oldest first. They only tell what is new, and no word of theirs gets into the result.
 */
export async function readVisibleReply(mail: Mail, earlier: readonly string[] = []): Promise<Visible> {
  const visible = readVisible(mail);
  return { text: await newTextIn(visible, mail, earlier), isPartial: visible.isPartial };
}
