import { decodeUnlabelled } from "../../../../core/mail/charset.js";
import type { Mail } from "../../../../core/mail/mail.js";
import type { Attachment } from "../../../../core/mail/mime/attachment.js";
import type { Body } from "./body.js";
import type { FormFile } from "./form.js";
import { asUtf8Message } from "./utf8-message.js";

export interface VendorFile extends FormFile {
  /** Only for a file that is shown within the message, since receivers take any file with an id for one. */
  contentId: string | undefined;
}

/** A message's attachments as the vendors pass them on. */
export function vendorFiles({ raw, html = "", attachments }: Mail): VendorFile[] {
  const urls = html.match(/(?<=cid:)[^\s"'<>)]+/gi) ?? [];
  const named = new Set(urls.flatMap((id) => [id, unescape(id.replaceAll("&amp;", "&"))]));
  return attachments.map((file) => ({
    filename: file.filename,
    charset: file.charset,
    contentId: file.inline || named.has(file.contentId ?? "") ? file.contentId : undefined,
    ...(file.content === raw ? exactly(file) : { contentType: file.contentType, content: readable(file) }),
  }));
}

/** Receivers decode any `message/` type as UTF-8, and fail on every retry if it is not. */
function readable({ contentType, content }: Attachment): Body {
  if (contentType === "message/rfc822") return asUtf8Message(content);
  return contentType.startsWith("message/") ? decodeUnlabelled(content) : content;
}

/** The original is there because it is past what can be read, so mending it could lose something. */
function exactly({ contentType, content }: Attachment): Pick<FormFile, "contentType" | "content"> {
  return { contentType: asUtf8Message(content) === content ? contentType : "application/octet-stream", content };
}
