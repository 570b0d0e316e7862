import type { Contents } from "../../mail/mime/contents.js";
import { roleInReply } from "./html-roles.js";
import type { BodyText } from "./layout.js";

/** The text part, or where there is none to speak of, the text of the HTML. */
export async function readableText({ text, html, isHtmlOnly }: Contents): Promise<BodyText> {
  if (!html || !isHtmlOnly) return { text };
  // Most mail has a text part, and the HTML parser takes longer to load than all the rest of the library.
  const { readHtml } = await import("../../mail/html/to-text.js");
  return readHtml(html, roleInReply);
}
