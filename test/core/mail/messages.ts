import { headerFields } from "../../../core/mail/headers/block.js";

/** Joins lines as SMTP does. One character is one byte, so that a test can spell out a legacy charset. */
export const message = (...lines) => Buffer.from(lines.flat().join("\r\n"), "latin1");

/** The bytes of the text in UTF-8, for use in `message`. */
export const utf8 = (text) => Buffer.from(text).toString("latin1");

export const fieldsOf = (...lines) => [...headerFields(message(...lines, "", ""))];

export const multipart = (subtype, boundary, ...parts) => [
  `Content-Type: multipart/${subtype}; boundary="${boundary}"`,
  "",
  ...parts.flatMap((part) => [`--${boundary}`, ...part]),
  `--${boundary}--`,
];

export const textPart = (text, type = "text/plain") => [`Content-Type: ${type}; charset=utf-8`, "", utf8(text)];

export const filePart = (content, ...headers) => [
  ...headers,
  "Content-Transfer-Encoding: base64",
  "",
  Buffer.from(content).toString("base64").replace(/.{76}/g, "$&\r\n"),
];
