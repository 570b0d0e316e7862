import { KiB, MiB, utf8 } from "../../../../core/lib/bytes.js";
import { randomHex } from "../../../../core/lib/crypto.js";
import type { Post } from "../format.js";
import { type Body, mapSteps, stepsOf } from "./body.js";

/** A name has only letters, digits, `-` and `_`. A field that is undefined is left out. */
export type Fields = Record<string, Body | undefined>;

export interface FormFile {
  filename: string;
  contentType: string;
  charset: string | undefined;
  content: Body;
}

export type NamedFile<File = FormFile> = [field: string, file: File];

/** Rack reads no more of a urlencoded body. */
const LONGEST_URLENCODED = 4 * MiB;

/** A multipart form. */
export function postForm(headers: Post["headers"], fields: Fields, files: readonly NamedFile[] = []): Post {
  // No sender can know the boundary, so none can end a part early or add one.
  const boundary = `postern-${randomHex(16)}`;
  const part = (header: string, content: Body): Body => [
    `--${boundary}\r\nContent-Disposition: form-data; ${header}\r\n\r\n`,
    content,
    "\r\n",
  ];
  const parts = [
    present(fields).map(([name, value]) => part(`name="${name}"`, value)),
    // `parseMail` leaves no quote, backslash or line break in a file's name or type.
    files.map(([name, { filename, contentType, charset, content }]) => {
      const type = charset ? `${contentType}; charset=${charset}` : contentType;
      return part(`name="${name}"; filename="${filename}"\r\nContent-Type: ${type}`, content);
    }),
  ];
  return {
    headers: { ...headers, "Content-Type": `multipart/form-data; boundary=${boundary}` },
    body: stepsOf([parts, `--${boundary}--\r\n`]),
  };
}

/** A urlencoded form, or a multipart one if it has files or is too long for that. */
export function postPlainestForm(fields: Fields, files: readonly NamedFile[] = []): Post {
  if (files.length > 0) return postForm({}, fields, files);
  const body = stepsOf(present(fields).map(([name, value], at) => [`${at > 0 ? "&" : ""}${name}=`, urlencoded(value)]));
  let length = 0;
  for (const step of body) {
    length += step.length;
    if (length >= LONGEST_URLENCODED) return postForm({}, fields);
  }
  return { headers: { "Content-Type": "application/x-www-form-urlencoded" }, body };
}

const present = (fields: Fields): [name: string, value: Body][] =>
  Object.entries(fields).filter((field): field is [string, Body] => field[1] !== undefined);

// Most fields are far shorter than the buffer that a step takes.
const urlencoded = (value: Body): Body =>
  typeof value === "string" && value.length < KiB ? escapeBytes(utf8(value)) : mapSteps(value, escapeBytes);

const ESCAPES = Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (character === " ") return "+";
  return /[\w*.-]/.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
});

function escapeBytes(bytes: Uint8Array): Uint8Array {
  const escaped = new Uint8Array(3 * bytes.length);
  let length = 0;
  for (const byte of bytes) {
    const text = ESCAPES[byte] as string;
    for (let at = 0; at < text.length; at++) escaped[length++] = text.charCodeAt(at);
  }
  return escaped.subarray(0, length);
}
