import { randomHex } from "../../../core/lib/crypto.js";
import type { Attachment } from "../../../core/mail/mime/attachment.js";
import type { Post } from "../format.js";
import { type Body, stepsOf } from "./body.js";

/** Names are ours, never a sender's. A field that is undefined is left out. */
export type Fields = Record<string, Body | undefined>;

export type NamedFile = [field: string, file: Attachment];

/** Always multipart: Rack stops reading a urlencoded body at 4 MiB. */
export function postForm(headers: Post["headers"], fields: Fields, files: readonly NamedFile[] = []): Post {
  // No sender can know the boundary, so none can end a part early or add one.
  const boundary = `postern-${randomHex(16)}`;
  const part = (header: string, content: Body): Body => [
    `--${boundary}\r\nContent-Disposition: form-data; ${header}\r\n\r\n`,
    content,
    "\r\n",
  ];
  const parts = [
    Object.entries(fields).map(([name, value]) => (value === undefined ? "" : part(`name="${name}"`, value))),
    // `parseMail` leaves no quote, backslash or line break in a file's name or type.
    files.map(([name, { filename, contentType, content }]) =>
      part(`name="${name}"; filename="${filename}"\r\nContent-Type: ${contentType}`, content),
    ),
  ];
  return {
    headers: { ...headers, "Content-Type": `multipart/form-data; boundary=${boundary}` },
    body: stepsOf([parts, `--${boundary}--\r\n`]),
  };
}
