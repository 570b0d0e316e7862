import { oneLine } from "../../lib/text.js";
import { cleanText } from "../charset.js";

/** File systems allow 255 bytes, and an app may want to add to the name. */
const MAX_NAME_BYTES = 200;
const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;

/** For the types that commonly arrive without a name. */
const EXTENSIONS = new Map([
  ["application/pdf", ".pdf"],
  ["application/zip", ".zip"],
  ["image/gif", ".gif"],
  ["image/jpeg", ".jpg"],
  ["image/png", ".png"],
  ["image/webp", ".webp"],
  ["message/delivery-status", ".txt"],
  ["message/rfc822", ".eml"],
  ["text/calendar", ".ics"],
  ["text/csv", ".csv"],
  ["text/html", ".html"],
  ["text/plain", ".txt"],
  ["text/rfc822-headers", ".txt"],
]);

/** The type that goes with a name, for a file that came without one. */
export function typeOfName(filename: string): string {
  const extension = /\.\w+$/.exec(filename.toLowerCase())?.[0].replace("jpeg", "jpg").replace(/htm$/, "html");
  if (extension === ".txt") return "text/plain";
  return [...EXTENSIONS].find(([, known]) => known === extension)?.[0] ?? "application/octet-stream";
}

/** A name that can be joined to a folder on any system: no path, not hidden, not empty, not too long. */
export function safeFilename(given: string, contentType: string, position: number): string {
  const lastSegment = oneLine(cleanText(given)).split(/[/\\]/).at(-1) ?? "";
  const visible = /[^.\s](?:.*[^.\s])?/s.exec(lastSegment)?.[0];
  if (!visible) return `attachment-${position}${EXTENSIONS.get(contentType) ?? ""}`;
  const name = shorten(visible.replace(/[<>:"|?*]/g, "_"));
  return WINDOWS_DEVICE.test(name) ? `_${name}` : name;
}

function shorten(name: string): string {
  const extension = /\.\w{1,10}$/.exec(name)?.[0] ?? "";
  const stem = name.slice(0, name.length - extension.length);
  const { read } = new TextEncoder().encodeInto(stem, new Uint8Array(MAX_NAME_BYTES - extension.length));
  return stem.slice(0, read) + extension;
}
