import type { Element } from "../../mail/html/events.js";
import type { Role } from "../../mail/html/to-text.js";

/** The classes and ids by which mail programs mark what the person did not type, in whatever language. */
const ROLES = new Map<string, Role>([
  ["gmail_attr", "hidden"],
  ["gmail_signature", "hidden"],
  ["moz-signature", "hidden"],
  ["ms-outlook-mobile-signature", "hidden"],
  ["protonmail_signature_block", "hidden"],
  ["yahoo_quoted", "quote"],
  ["mail-editor-reference-message-container", "quote"],
  ["olk_src_body_section", "quote"],
  // Outlook on the web marks only where the earlier message starts.
  ["divrplyfwdmsg", "end"],
]);

/** The style of words that were marked as with a highlighter. */
export const HIGHLIGHT =
  /mso-highlight:|background(?:-color)?:\s?(?:yellow|lime|aqua|#ff0\b|#ffff00|rgb\(255, ?255, ?0\))/i;

export function roleInReply({ attributes }: Element): Role | undefined {
  if (attributes.size === 0) return undefined;
  const marks = `${attributes.get("id") ?? ""} ${attributes.get("class") ?? ""}`.toLowerCase().split(" ");
  return marks.map((mark) => ROLES.get(mark)).find(Boolean);
}
