import { type Address, toAddress } from "../../mail/address.js";
import type { Forwarded } from "../../mail/mail.js";
import { authorField, subjectField } from "../reply/header-block.js";
import type { Introduction } from "../reply/introductions.js";
import type { Layout } from "../reply/layout.js";
import { ADDRESS, joinLines, nextFilled, unquoted } from "../reply/lines.js";
import { WROTE } from "../reply/phrases.js";
import { withoutSignature } from "../reply/signature.js";
import { readWrittenDate } from "./written-date.js";

type Original = Omit<Forwarded, "text" | "note"> & { runsOn?: string | undefined };

const LONGEST_SUBJECT = 1000;
/** Room for a few hundred recipients. */
const LONGEST_LIST = 16_384;
const WRITTEN_ADDRESS =
  /(?<![^\s<>[\]():;,"'])[^\s<>[\]():;,"'@][^\s<>[\]():;,"@]{0,63}@[\p{L}\d-]{1,63}(?:\.[\p{L}\d-]{1,63}){1,8}/gu;

/** The message below the first introduction of a forward. `sentAt` is the forward's own Date header. */
export function forwardInBody(
  { purpose, lines, introductions, thread }: Layout,
  sentAt: string,
): Forwarded | undefined {
  if (purpose !== "forward") return undefined;
  const introduction = introductions.find(
    ({ fields, attribution, title = "" }) => fields ?? attribution ?? ADDRESS.test(title),
  );
  if (!introduction) return undefined;
  const { topic } = thread.subject;
  const { runsOn = "", ...original } = (introduction.fields ? fromFields : fromSentence)(introduction, topic, sentAt);

  // Below a forward that is quoted, the forwarder's note may go on.
  const below = lines.slice(introduction.end);
  const isQuoted = below.every((line) => line.depth > 0 || !line.words) || !introduction.fields;
  const depth =
    lines[introduction.end - 1]?.depth ||
    (isQuoted ? Math.min(lines[nextFilled(lines, introduction.end)]?.depth ?? 0, 1) : 0);
  const end = depth > 0 ? below.findLastIndex((line) => line.depth > 0) + 1 : below.length;
  const notes = [lines.slice(0, introduction.start), below.slice(end)].map((part) =>
    joinLines(withoutSignature(part.filter((line) => line.words || !line.depth))),
  );
  return {
    ...original,
    text: [runsOn, ...below.slice(0, end).map((line) => unquoted(line, depth).trimEnd())].join("\n").trim(),
    note: notes.filter(Boolean).join("\n\n"),
  };
}

function fromFields({ fields = [], start, end }: Introduction, topic: string, sentAt: string): Original {
  const author = authorField(fields);
  const written = author?.value ?? "";
  const to =
    fields.find(({ kind }) => kind === "to") ?? fields.find((field) => field.kind === "address" && field !== author);
  const subject = subjectField(fields)?.value ?? "";
  // Where the headers are run together on one line, the text may follow the subject on it.
  const topicEnd = topic && subject.includes(topic) ? subject.indexOf(topic) + topic.length : LONGEST_SUBJECT;
  const isRunOn = end === start + 1;
  return {
    from: readWrittenAddresses(written)[0] ?? toAddress("", written.slice(0, LONGEST_SUBJECT)),
    to: readWrittenAddresses(to?.value ?? ""),
    subject: isRunOn ? subject.slice(0, topicEnd) : subject,
    date: readWrittenDate(fields.find(({ kind }) => kind === "date")?.value ?? "", sentAt),
    runsOn: isRunOn ? subject.slice(topicEnd) : "",
  };
}

/** An attribution names no recipient and no subject, so the forward's own subject stands in. */
function fromSentence({ attribution, title = "", runsOn }: Introduction, topic: string, sentAt: string): Original {
  const sentence = attribution ?? title;
  // The name is in quotes, or else it is the words with capitals before the address or the verb.
  const [{ address = "" } = {}] = readWrittenAddresses(sentence);
  const before = sentence
    .slice(0, address ? sentence.indexOf(address) : WROTE.exec(sentence)?.index)
    .replace(/[ (<]+$/, "");
  const [, inQuotes, capitalised] =
    /["„“«]([^"„“”«»]+)["”“»]$|((?: (?![AP]M )\p{Lu}[\p{L}.'’-]*){1,5})$/u.exec(` ${before}`) ?? [];
  const from = toAddress(address, (inQuotes ?? capitalised ?? "").trim());
  return {
    from,
    to: [],
    subject: topic,
    date: readWrittenDate(sentence.replace(address, "").replace(from.name, ""), sentAt),
    runsOn,
  };
}

/**
 * The addresses in a line that was written for people, and so follows no standard: `Doe, Ada [mailto:ada@example.org]`,
 * or `ada@example.org <ada@example.org<mailto:ada@example.org>>; Bo <bo@example.org>`.
 */
function readWrittenAddresses(written: string): Address[] {
  const text = written.slice(0, LONGEST_LIST);
  const found = new Map<string, Address>();
  let nameStart = 0;
  for (const { 0: address, index } of text.matchAll(WRITTEN_ADDRESS)) {
    const before = text.slice(nameStart, index);
    const name = before
      .slice(before.lastIndexOf(";") + 1)
      .replace(/(?:mailto|smtp):$/i, "")
      .replace(/^[\s>\]),"'*]+|(?<![\s<[("'*])[\s<[("'*]+$/g, "");
    if (!found.has(address.toLowerCase()))
      found.set(address.toLowerCase(), toAddress(address, /^[<[(]$/.test(name) ? "" : name));
    nameStart = index + address.length;
  }
  return [...found.values()];
}
