// The run of "Label: value" lines that Outlook and others write above the earlier message.
import { isSameTopic } from "../subject.js";
import { ADDRESS, DATE, type Line, OPEN_ADDRESS, TIME } from "./lines.js";
import { LABELS } from "./phrases.js";

export interface Field {
  label: string;
  value: string;
  /** What the label means, or under an unknown label, what the value looks like. */
  kind: keyof typeof LABELS | "date" | "address" | "text";
}

interface HeaderBlock {
  fields: Field[];
  /** The line after it. */
  end: number;
}

const MAX_FIELDS = 12;
/** Room for a long list of recipients. */
const MAX_LINES = 40;
const LONGEST_RUN_ON = 4096;

// Bold labels come out between asterisks in a plain-text part.
const FIELD = /^\*{0,2}(\p{L}[\p{L}\p{M} ()./'’-]{0,24}?) ?\*{0,2} ?[:：](?!\/\/)\*{0,2} ?(.*)/u;
const KINDS = ["from", "to", "subject", "other"] as const;
const MEANING = new RegExp(`^(?:${KINDS.map((kind) => `(${LABELS[kind]})`).join("|")})$`, "i");
/** An address as a program writes it, and a person seldom does. */
const MAILBOX = /[<[] ?(?:mailto:)?[^\s<>@]+@/;
const RUN_ON_LABEL = new RegExp(
  String.raw`(?:${Object.values(LABELS).join("|")}|sent|date|(?<=> ?)[^\s\d<>;,:"]{2,16}(?: [a-z]{2})?) ?[:：]`,
  "gi",
);

export function readField(words: string): Field | undefined {
  const [, label, value = ""] = FIELD.exec(words) ?? [];
  return label && label !== "mailto" ? toField(label, value) : undefined;
}

const hasColon = (words: string): boolean => words.includes(":") || words.includes("：");

/** Each line of a run is tried as the start of a block, so it is asked for a dozen times. */
const fieldsByLine = new WeakMap<Line, Field | undefined>();

function fieldOn(line: Line): Field | undefined {
  if (!hasColon(line.words)) return undefined;
  if (!fieldsByLine.has(line)) fieldsByLine.set(line, readField(line.words));
  return fieldsByLine.get(line);
}

function toField(label: string, value: string): Field {
  const meaning = KINDS[(MEANING.exec(label)?.indexOf(label, 1) ?? 0) - 1];
  return { label, value, kind: meaning ?? shapeOf(value) };
}

function shapeOf(value: string): Field["kind"] {
  if (value.includes("@") && ADDRESS.test(value)) return "address";
  return /\d/.test(value) && (DATE.test(value) || TIME.test(value)) ? "date" : "text";
}

/** The labelled lines from `start` on, whether or not they are headers. */
export function readBlock(lines: readonly Line[], start: number): HeaderBlock {
  const fields: Field[] = [];
  let [end, isSpaced] = [start, false];
  for (let at = start; at < start + MAX_LINES && at <= end + 3 && fields.length < MAX_FIELDS; at++) {
    const line = lines[at];
    if (line?.words === "") continue;
    if (!line || line.depth !== lines[start]?.depth) break;
    const [field, last] = [fieldOn(line), fields.at(-1)];
    // A label with no value, such as "Details:", leads into a block and is no part of it.
    if (!last && field?.kind === "text" && !field.value) break;
    if (field) {
      if (fields.length === 1) isSpaced = at > end;
      if (at > end && !crossesGap(fields, field, isSpaced)) break;
      // When the first label comes again, or the spacing tightens, the block starts below a line of the person's.
      const repeatsFirst = field.label === fields[0]?.label || (field.kind === "from" && fields[0]?.kind === "from");
      if (at === end && (repeatsFirst || (isSpaced && fields.length === 2))) return { fields: [], end: start };
      if (repeatsFirst || fields.some(({ label }) => label === field.label)) break;
      fields.push(field);
    } else if (last && at === end && goesOn(last, line, lines[at + 1])) {
      const joined = `${last.value}${OPEN_ADDRESS.test(last.value) ? "" : " "}${line.words}`;
      fields.splice(-1, 1, toField(last.label, joined.trim()));
    } else {
      break;
    }
    end = at + 1;
  }
  return { fields, end };
}

/** After a blank line, "Note: …" is the start of the message, unless the block has one after every line. */
function crossesGap(fields: readonly Field[], { kind }: Field, isSpaced: boolean): boolean {
  const isNew = !fields.some((field) => field.kind === kind);
  if (isSpaced) return kind !== "text" || !fields.some((field) => field.kind === "subject");
  return isNew && (kind === "to" || kind === "subject" || kind === "other");
}

/** Whether a line without a label is the rest of a wrapped value. */
function goesOn({ kind, value }: Field, { words, role }: Line, below: Line | undefined): boolean {
  if (role === "attribution") return false;
  const isList = value.includes("@") && (MAILBOX.test(words) || /[,;]$/.test(value));
  if (kind !== "subject" && (!value || isList || OPEN_ADDRESS.test(value) || words.startsWith("<"))) return true;
  return value.length > 40 && FIELD.test(below?.words ?? "");
}

/** Yahoo's and Samsung's text has the whole block on one line, at times with no space before a label. */
export function readRunOn(text: string): Field[] {
  const labels = [...text.slice(0, LONGEST_RUN_ON).matchAll(RUN_ON_LABEL)].filter(([label]) => !/^\p{Ll}/u.test(label));
  const fields: Field[] = [];
  for (const [at, { 0: found, index }] of labels.slice(0, MAX_FIELDS).entries()) {
    const label = found.slice(0, -1).trim();
    // A subject may hold anything, so it runs to the end if the date has been.
    const isLast = toField(label, "").kind === "subject" && fields.some(({ kind }) => kind === "date");
    fields.push(toField(label, text.slice(index + found.length, isLast ? undefined : labels[at + 1]?.index).trim()));
    if (isLast) break;
  }
  return fields;
}

export const authorField = (fields: readonly Field[]): Field | undefined =>
  fields.find(({ kind }) => kind === "from") ?? fields.find(({ kind }) => kind === "address");

export const subjectField = (fields: readonly Field[]): Field | undefined =>
  fields.find(({ kind }) => kind === "subject") ?? fields.findLast(({ kind }) => kind === "text");

/**
 * Whether these are a message's headers, and not a form or a travel plan. Less is asked of a block that a program has
 * announced with a title or a rule.
 */
export function isHeaderBlock(fields: readonly Field[], topic: string, above: "title" | "rule" | undefined): boolean {
  const author = authorField(fields);
  // With no address and no label that is known, only Outlook's order speaks: author, date, recipient and subject.
  if (!author && (!above || fields[1]?.kind !== "date")) return false;
  const repeatsSubject = isSameTopic(topic, subjectField(fields)?.value ?? "");
  if (!author) return fields.length > 3 && repeatsSubject;
  if (fields.length < 2 || (above !== "title" && startsEarly(fields, fields.indexOf(author)))) return false;
  const has = (wanted: Field["kind"]): boolean => fields.some(({ kind }) => kind === wanted);
  const timeAt = fields.findIndex(({ kind, value }) => kind === "date" && DATE.test(value) && TIME.test(value));
  const hasAddress = ADDRESS.test(author.value);

  if (author.kind !== "from") {
    if (fields.length < 3 || !has("date") || !(MAILBOX.test(author.value) || above === "title")) return false;
    const hasRecipient = fields.some((field) => field !== author && MAILBOX.test(field.value));
    const signs = [timeAt >= 0, timeAt === 1 && fields.length > 3, hasRecipient, repeatsSubject, above !== undefined];
    return signs.filter(Boolean).length > 1;
  }
  if (above === "title") return hasAddress || has("subject") || repeatsSubject;
  // An author may be named with no address, and a date given with no time.
  const isWhole = has("to") && fields.length > 3;
  if (has("to") && has("subject") && (above ? isWhole || repeatsSubject : isWhole && repeatsSubject)) return true;
  if (!has("date")) return MAILBOX.test(author.value) && has("to") && repeatsSubject;
  if (has("subject") || repeatsSubject)
    return hasAddress || timeAt >= 0 || fields.some(({ value }) => MAILBOX.test(value));
  if (MAILBOX.test(author.value)) return timeAt >= 0 || fields.length > 2;
  // Outlook may give names alone, but then the time comes second.
  return timeAt === 1 && (hasAddress || (fields.length === 3 && has("to")));
}

/** A line such as "Order: 12" just above the block is the person's: the block has its own subject further on. */
function startsEarly(fields: readonly Field[], authorAt: number): boolean {
  const [first, ...rest] = fields;
  if (!first) return false;
  if (first.kind === "address")
    return (
      rest.some(({ kind }) => kind === "from") || (!MAILBOX.test(first.value) && MAILBOX.test(rest[0]?.value ?? ""))
    );
  if (authorAt === 0) return !ADDRESS.test(first.value) && rest[0]?.kind === "address" && MAILBOX.test(rest[0].value);
  return first.kind === "text" ? subjectField(rest) !== undefined : rest.some(({ kind }) => kind === first.kind);
}
