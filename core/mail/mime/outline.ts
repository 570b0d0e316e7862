import { type Bytes, formatSize, KiB } from "../../lib/bytes.js";
import { quoted } from "../address.js";
import { findHeader } from "../headers/block.js";
import { firstWord, readContentType } from "../headers/structured.js";
import { nextLine, type Part, readPart, splitParts } from "./part.js";

export const MAX_DEPTH = 32;
export const MAX_PARTS = 2000;
const MAX_PART_HEADER_BYTES = 64 * KiB;
/** The parser pays for each line. 25 MiB of quoted-printable has about 340,000. */
const MAX_LINES = 500_000;
const COLON = 0x3a;
export const UNENCODED = ["", "7bit", "8bit", "binary"];

/** Replaces a view of the message, which may be empty, with other text. */
export interface Edit {
  range: Bytes;
  text: string;
}

export type FileBody = Pick<Part, "body" | "encoding">;

/** What a look over the boundaries of a message finds, before any of it is decoded. */
export interface Outline {
  /** Attachments that are in base64 or not encoded at all. */
  files: FileBody[];
  /** What to change so that the parser neither gives up on the whole message nor drops text in silence. */
  repairs: Edit[];
  problems: Set<string>;
  isWhole: boolean;
  /** The charset of the first text that names one. */
  charset: string | undefined;
  /** Whether the first text is HTML that has no alternative. Plain text after it is a footer, not the message. */
  opensWithHtml: boolean | undefined;
  hasHtml: boolean;
  partCount: number;
  /** Of what goes through the parser. */
  lineCount: number;
}

export function outlineOf(message: Part): Outline {
  const outline: Outline = {
    files: [],
    repairs: [],
    problems: new Set(),
    isWhole: true,
    charset: undefined,
    opensWithHtml: undefined,
    hasHtml: false,
    partCount: 0,
    lineCount: 0,
  };
  visit(message, 0, outline);
  return outline;
}

function visit(part: Part, depth: number, outline: Outline, followsBody = false): void {
  if (!UNENCODED.includes(part.encoding) && part.encoding !== "base64" && part.encoding !== "quoted-printable") {
    outline.problems.add("A part has an unknown transfer encoding, and was left encoded.");
  }

  if (part.type.startsWith("multipart/")) {
    visitMultipart(part, depth, outline);
  } else if (!isInlineText(part)) {
    visitFile(part, outline);
  } else if (followsBody && hasFilename(part)) {
    // Some programs attach a log or a patch inline. Joined to the text, it would be cut away with the quoted history.
    outline.repairs.push(markAttached(part));
    visitFile(part, outline);
  } else {
    outline.opensWithHtml ??= part.type === "text/html";
    visitText(part, outline);
  }
}

const isInlineText = ({ type, fields }: Part): boolean =>
  (type === "text/plain" || type === "text/html") &&
  firstWord(findHeader(fields, "content-disposition")) !== "attachment";

function hasFilename({ parameters, fields }: Part): boolean {
  const disposition = readContentType(findHeader(fields, "content-disposition"));
  return [...parameters, ...disposition.parameters].some(([name, value]) => /^(?:file)?name\b/.test(name) && value);
}

function visitFile(part: Part, outline: Outline): void {
  if (
    (UNENCODED.includes(part.encoding) || part.encoding === "base64") &&
    part.header !== "cut short" &&
    part.body.length > 0
  ) {
    // Its headers are let go, since thousands of parts with thousands each would fill the memory.
    outline.files.push({ body: part.body, encoding: part.encoding });
  } else {
    limitLines(part.body, outline);
  }
}

function visitMultipart(multipart: Part, depth: number, outline: Outline): void {
  const boundary = boundaryOf(multipart);
  const room = MAX_PARTS - outline.partCount;
  const split = boundary ? splitParts(multipart.body, boundary, room + 1) : undefined;
  if (!boundary || !split?.parts.length) {
    outline.problems.add("A multipart body has no parts, and was read as text.");
    visitText({ ...multipart, type: "text/plain" }, outline);
    return;
  }
  const { parts, preamble, epilogue } = split;
  if (multipart.type === "multipart/alternative" && parts.length > 1) outline.opensWithHtml ??= false;
  outline.repairs.push(relabel(multipart, multipart.type, [["boundary", boundary]]));
  leaveOut(preamble, outline);

  for (const bytes of parts) {
    if (outline.partCount === MAX_PARTS) {
      outline.problems.add(`The message has more than ${MAX_PARTS} parts. The rest were left out.`);
      leaveOut(multipart.body.subarray(bytes.byteOffset - multipart.body.byteOffset), outline);
      return;
    }
    outline.partCount++;
    const part = readPart(bytes, multipart.type === "multipart/digest" ? "message/rfc822" : "text/plain");
    const excess = limitBrokenBy(part, depth + 1);
    if (excess) {
      outline.problems.add(excess);
      leaveOut(bytes, outline);
    } else {
      visit(part, depth + 1, outline, multipart.type === "multipart/mixed" && outline.opensWithHtml !== undefined);
    }
  }
  if (epilogue) leaveOut(epilogue, outline);
  else outline.problems.add("A closing boundary is missing, so the last part may be incomplete.");
}

/** A few programs encode or continue the boundary as they would a file name (RFC 2231). */
export function boundaryOf({ parameters }: Part): string {
  const pieces = [...parameters].filter(([name]) => /^boundary\*\d*\*?$/.test(name)).sort();
  const joined = pieces.map(([name, value]) => (name.endsWith("*") ? unescape(value.replace(/^.*'/, "")) : value));
  return (parameters.get("boundary") ?? joined.join("")).trimEnd();
}

function limitLines(body: Bytes, outline: Outline): void {
  let at = 0;
  for (; at < body.length && outline.lineCount < MAX_LINES; outline.lineCount++) at = nextLine(body, at);
  if (at === body.length) return;
  outline.problems.add(`The message has more than ${MAX_LINES} lines of text. The rest were left out.`);
  leaveOut(body.subarray(at), outline);
}

function leaveOut(range: Bytes, outline: Outline): void {
  if (range.length === 0) return;
  outline.repairs.push({ range, text: "" });
  outline.isWhole = false;
}

function limitBrokenBy(part: Part, depth: number): string | undefined {
  if (depth > MAX_DEPTH) return `A part nested more than ${MAX_DEPTH} deep was left out.`;
  if (part.header === "too long" || part.bytes.length - part.body.length > MAX_PART_HEADER_BYTES) {
    return `A part with more than ${formatSize(MAX_PART_HEADER_BYTES)} of headers was left out.`;
  }
  return undefined;
}

/** Spells the type properly, since the parser would make an attachment of `text` or `text/plain charset=utf-8`. */
function visitText(text: Part, outline: Outline): void {
  const parameters = new Map([...text.parameters].filter(([name]) => /^(?:charset|format|delsp)$/.test(name)));
  // Programs that know nothing of charsets say ASCII and send UTF-8. Without a label, the bytes decide.
  if (/^(?:us-)?ascii$/i.test(parameters.get("charset") ?? "")) parameters.delete("charset");
  outline.charset ??= parameters.get("charset");
  outline.hasHtml ||= text.type === "text/html";
  if (findHeader(text.fields, "content-type") !== undefined) outline.repairs.push(relabel(text, text.type, parameters));
  limitLines(text.body, outline);
}

/** The first `Content-Type` is the one that counts. */
function relabel(part: Part, type: string, parameters: Iterable<[string, string]> = []): Edit {
  const written = [...parameters].map(([name, value]) => `; ${name}=${quoted(value)}`);
  return { range: part.bytes.subarray(0, 0), text: `Content-Type: ${type}${written.join("")}\r\n` };
}

/** Writes in front of the header's own value, so that the file's name keeps its bytes. */
function markAttached({ bytes, fields }: Part): Edit {
  const field = fields.find(({ name }) => name.toLowerCase() === "content-disposition");
  const at = field ? bytes.indexOf(COLON, field.start) + 1 : 0;
  return { range: bytes.subarray(at, at), text: field ? " attachment;" : "Content-Disposition: attachment\r\n" };
}
