import { type Bytes, binaryString, formatSize, KiB, MiB } from "../../lib/bytes.js";
import type { HeaderField } from "../headers/block.js";
import { readParameter } from "../headers/parameters.js";
import { firstWord } from "../headers/structured.js";
import { wrapsPost } from "../relayed.js";
import type { Attachment } from "./attachment.js";
import { boundaryOf } from "./boundary.js";
import { givenName, isHtml, isText, type Leaf, type Surroundings, toLeaf } from "./leaf.js";
import { type Part, readPart, splitParts } from "./part.js";
import { isKnownEncoding, UNENCODED } from "./transfer-encoding.js";

export const MAX_DEPTH = 32;
export const MAX_PARTS = 2000;
const MAX_PART_HEADER_BYTES = 64 * KiB;
/** For all parts together. A byte of a header takes a hundred times as long to read as one of a file. */
const MAX_HEADER_BYTES_OF_PARTS = 2 * MiB;

const HELD_ELSEWHERE = new Map([
  [
    "message/partial",
    "This is one fragment of a message that was sent in several. It is attached, and was not joined.",
  ],
  ["message/external-body", "A part only says where its content is kept. That was not fetched."],
]);

/** A stretch of the body: one text, or alternatives that say the same in plain text and in HTML. */
export type Section = Leaf[];

/** What a look over the boundaries of a message finds, before any of it is decoded. */
export interface Outline {
  sections: Section[];
  files: Leaf[];
  /** Once the files are decoded: each picture that stood between two pieces of text, and the second of them. */
  pictures: Map<Attachment, Leaf>;
  problems: Set<string>;
  isWhole: boolean;
  /** The charset of the first text that names one. */
  charset: string | undefined;
  /** The message's own header, until it is known whether that is only a list's wrapping. */
  wrapper: HeaderField[] | undefined;
  partCount: number;
  partHeaderBytes: number;
}

interface Place extends Surroundings {
  depth: number;
}

export const TOP: Place = {
  depth: 0,
  likelyCharset: undefined,
  isRelated: false,
  followsBody: false,
  endsMessage: true,
};

export function outlineOf(message: Part): Outline {
  const outline: Outline = {
    sections: [],
    files: [],
    pictures: new Map(),
    problems: new Set(),
    isWhole: true,
    charset: undefined,
    wrapper: message.fields,
    partCount: 0,
    partHeaderBytes: 0,
  };
  addPart(message, outline);
  return outline;
}

export function addPart(part: Part, outline: Outline, place = TOP): void {
  if (!isKnownEncoding(part.encoding)) {
    outline.problems.add("A part has an unknown transfer encoding, and was left encoded.");
  }
  if (part.header === "damaged") leaveOut("A line among the headers is not one, and was left out.", outline);
  if (part.type.startsWith("multipart/")) {
    addMultipart(part, outline, place);
    return;
  }
  const elsewhere = HELD_ELSEWHERE.get(part.type);
  if (elsewhere) outline.problems.add(elsewhere);
  const leaf = toLeaf(part, place);
  const isAttached = firstWord(leaf.disposition) === "attachment";
  // Gmail's reaction says in JSON what the text above it says.
  if (part.type === "text/vnd.google.email-reaction+json" && !isAttached && outline.sections.length > 0) return;
  const post = isAttached ? undefined : wrappedPost(part, outline);
  if (post) {
    addPart(post, outline, { ...place, followsBody: false });
    return;
  }
  // Some programs attach a log or a patch inline. Joined to the text, it would be cut away with the quoted history.
  if (!isText(leaf) || isAttached || (place.followsBody && givenName(leaf))) outline.files.push(leaf);
  else addText(leaf, outline);
}

/** To pass DMARC, a list may send a post as a message inside one of its own. Only the first inner message can be that. */
function wrappedPost({ type, encoding, body }: Part, outline: Outline): Part | undefined {
  const { wrapper } = outline;
  if (!wrapper || type !== "message/rfc822" || !UNENCODED.includes(encoding)) return undefined;
  outline.wrapper = undefined;
  const post = readPart(body);
  return !limitBrokenBy(post, 0) && post.header !== "cut short" && wrapsPost(wrapper, post.fields) ? post : undefined;
}

function addText(text: Leaf, outline: Outline): void {
  outline.charset ??= text.charset ?? text.likelyCharset;
  outline.sections.push([text]);
}

function addMultipart(multipart: Part, outline: Outline, place: Place): void {
  const { type, body, contentType } = multipart;
  const likelyCharset = readParameter(contentType, "charset") || place.likelyCharset;
  const boundary = boundaryOf(multipart);
  const split = boundary ? splitParts(body, boundary, MAX_PARTS - outline.partCount + 1) : undefined;
  if (!split?.parts.length) {
    outline.problems.add("A multipart body has no parts, and was read as text.");
    addText(toLeaf({ ...multipart, type: "text/plain" }, place), outline);
    return;
  }
  const { parts, preamble, epilogue } = split;
  const starts: number[] = [];
  /** Where the files start that follow the last text of this multipart. */
  let belowText: number | undefined;
  for (const [index, bytes] of parts.entries()) {
    const tooMuch = limitReachedBy(outline);
    if (tooMuch) {
      leaveOut(`The message has more than ${tooMuch}. The rest were left out.`, outline);
      return;
    }
    outline.partCount++;
    starts.push(outline.sections.length);
    const part = readPart(bytes, type === "multipart/digest" ? "message/rfc822" : "text/plain");
    outline.partHeaderBytes += Math.min(bytes.length - part.body.length, MAX_PART_HEADER_BYTES);
    const excess = limitBrokenBy(part, place.depth + 1);
    if (excess) {
      leaveOut(excess, outline);
      continue;
    }
    const [known, knownFiles] = [outline.sections.length, outline.files.length];
    addPart(part, outline, {
      depth: place.depth + 1,
      likelyCharset,
      isRelated: place.isRelated || type === "multipart/related",
      followsBody: type === "multipart/mixed" && outline.sections.length > 0,
      endsMessage: place.endsMessage && !epilogue && index === parts.length - 1,
    });
    const added = outline.sections[known];
    if (!added || type !== "multipart/mixed") continue;
    const textBelow = added.find((text) => !isHtml(text)) ?? added[0];
    for (const file of outline.files.slice(belowText ?? knownFiles, knownFiles)) file.textBelow = textBelow;
    belowText = outline.files.length;
  }
  if (type === "multipart/alternative") joinAlternatives(outline.sections, starts);
  if (!epilogue) outline.problems.add("A closing boundary is missing, so the last part may be incomplete.");
  if (isContent(preamble) || (epilogue && isContent(epilogue))) {
    leaveOut("Something outside the boundaries of a multipart body was left out.", outline);
  }
}

/** Only a branch that is all plain text can stand in for the HTML. Plain text beside the HTML adds to it. */
function joinAlternatives(sections: Section[], starts: readonly number[]): void {
  const branches = starts.map((start, index) => sections.slice(start, starts[index + 1]).flat());
  if (branches.some((texts) => texts.length > 0 && texts.every(({ type }) => type === "text/plain"))) {
    sections.splice(starts[0] ?? 0, sections.length, branches.flat());
  }
}

/** No mail program shows what lies outside the boundaries, which is a short note about MIME unless a part strayed. */
const isContent = (bytes: Bytes): boolean =>
  (bytes.length > KiB && bytes.subarray(KiB).some((byte) => byte > 0x20)) ||
  /^content-(?:type|disposition|transfer-encoding):/im.test(binaryString(bytes.subarray(0, KiB)));

export function leaveOut(problem: string, outline: Outline): void {
  outline.problems.add(problem);
  outline.isWhole = false;
}

function limitReachedBy({ partCount, partHeaderBytes }: Outline): string | undefined {
  if (partCount >= MAX_PARTS) return `${MAX_PARTS} parts`;
  return partHeaderBytes > MAX_HEADER_BYTES_OF_PARTS
    ? `${formatSize(MAX_HEADER_BYTES_OF_PARTS)} of headers in its parts`
    : undefined;
}

function limitBrokenBy(part: Part, depth: number): string | undefined {
  if (depth > MAX_DEPTH) return `A part nested more than ${MAX_DEPTH} deep was left out.`;
  if (part.header === "too long" || part.bytes.length - part.body.length > MAX_PART_HEADER_BYTES) {
    return `A part with more than ${formatSize(MAX_PART_HEADER_BYTES)} of headers was left out.`;
  }
  return undefined;
}
