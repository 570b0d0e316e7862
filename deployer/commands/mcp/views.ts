// What an agent is shown of a message. Pure. Each part has a limit, so that no sender can fill a model's context.

import { type AnyRecord, isSent } from "../../../core/admin/sent.js";
import { truncate } from "../../../core/lib/text.js";
import type { Address } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import type { Attachment } from "../../../core/mail/mime/attachment.js";
import { findCode } from "../../../core/reading/find/code.js";
import { findLinks } from "../../../core/reading/find/links.js";
import { withoutHiddenCharacters } from "../../../core/reading/visible/characters.js";
import type { VisibleBody } from "../../../core/reading/visible/visible-text.js";
import { setApart, type Told } from "./results.js";

/** In characters, of a message's text, and again of its links. */
export const ROOM = { inThread: 3000, alone: 20_000 };
const LONGEST_SUBJECT = 500;
const LONGEST_NAME = 254;
const MOST_PEOPLE = 20;
const MOST_FILES = 30;
const LONGEST_LABEL = 100;
/** Each is looked for in the text. The largest newsletters have a few hundred. */
const MOST_ANCHORS = 5000;

/** A stretch of a text. */
export interface Stretch {
  offset: number;
  room: number;
  /** The text whose links go with it, if that is more than the stretch. */
  linked?: string | undefined;
}

interface Link {
  url: string;
  label?: string | undefined;
}

export const SENDING_NOTES = {
  held: "This mail has NOT been sent. It is held until a person approves it. Do not send it again, or in another way.",
  sending: "This mail is being sent.",
  failed: "This mail has NOT been sent.",
  unknown: "It is not known whether this mail reached everyone. Do not send it again.",
  sent: undefined,
};

export const factsOf = (record: AnyRecord): object => ({
  id: record.id,
  threadId: record.threadId,
  direction: record.direction,
  at: record.receivedAt,
  ...(isSent(record) ? { status: record.status } : { done: record.done }),
});

export const fateOf = (record: AnyRecord): string | undefined =>
  isSent(record) ? SENDING_NOTES[record.status] : undefined;

/** A sender chooses the +tag that it writes to, and a reason may quote an address or a server. */
export const envelopeOf = (record: AnyRecord): object =>
  isSent(record)
    ? {
        recipients: record.recipients.map(({ address, status, reason }) => ({
          address,
          // Held mail is not on its way, though its recipients are on record as queued.
          ...(record.status !== "held" && { status, reason: reason ?? undefined }),
        })),
        reason: record.reason ?? undefined,
      }
    : { recipient: record.envelope.to };

/** One line of a list. */
export function summaryOf(record: AnyRecord, note?: string): object {
  const from = personOf({ address: record.from, name: record.fromName ?? "" });
  const words = { from, subject: record.subject, ...envelopeOf(record) };
  return { ...factsOf(record), ...setApart(words, [fateOf(record), note]) };
}

const personOf = ({ address, name }: Pick<Address, "address" | "name">): object => ({
  address: truncate(address, LONGEST_NAME),
  name: truncate(name, LONGEST_NAME) || undefined,
});

const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

export const fileOf = ({ filename, contentType, content }: Attachment): object => ({
  filename,
  contentType: truncate(contentType, LONGEST_LABEL),
  size: content.length,
});

/** Words and notes that are yet to be set apart. */
export interface Part {
  words: object;
  notes?: (string | false | undefined)[];
}

/** All of a message but its text. The numbers of its files start with `within`, if it is itself attached. */
export function headingOf(mail: Mail, visible: VisibleBody, within = ""): Part {
  const { from, to, cc, replyTo, attachments } = mail;
  const people = (all: Address[]): object[] | undefined => unlessEmpty(all.slice(0, MOST_PEOPLE).map(personOf));
  const subject = truncate(mail.subject, LONGEST_SUBJECT);
  const files = attachments
    .slice(0, MOST_FILES)
    .map((file, at) => ({ attachment: `${within}${at + 1}`, ...fileOf(file) }));
  return {
    words: {
      ...{ from: personOf(from), to: people(to), cc: people(cc), replyTo: people(replyTo), subject },
      code: findCode({ subject: withoutHiddenCharacters(subject).text, text: visible.text }),
      attachments: unlessEmpty(files),
    },
    notes: [
      [to, cc, replyTo].some(({ length }) => length > MOST_PEOPLE) && `Lists of people are cut at ${MOST_PEOPLE}.`,
      attachments.length > MOST_FILES && `It has ${attachments.length} attachments. The rest are numbered in order.`,
      mail.problems.length > 0 && "Some of it could not be read.",
    ],
  };
}

/** A stretch of a body's text with the links in it, and whatever `parts` add. `tool` is the one that reads on. */
export function bodyOf(
  { text, anchors = [], isPartial }: VisibleBody,
  { offset, room, linked }: Stretch,
  tool: string,
  ...parts: Part[]
): Told & { nextOffset: number | undefined } {
  const end = endOf(text, offset + room);
  const stretch = text.slice(offset, end);
  const found = linksIn(linked ?? stretch, anchors, offset === 0);
  let roomLeft = room;
  const links = found.filter((link) => {
    const { length } = JSON.stringify(link);
    if (length > roomLeft) return false;
    roomLeft -= length;
    return true;
  });

  const nextOffset = end < text.length ? end : undefined;
  const notes = [
    ...parts.flatMap((part) => part.notes ?? []),
    nextOffset !== undefined && `The text is cut. To read on, call ${tool} with this id and offset ${nextOffset}.`,
    links.length < found.length &&
      `${found.length - links.length} links did not fit.${room < ROOM.alone ? " With offset 0, there is more room." : ""}`,
  ];
  const words = Object.assign({}, ...parts.map((part) => part.words), { text: stretch, links: unlessEmpty(links) });
  return { nextOffset, ...setApart(words, notes, isPartial) };
}

/** At a space if one is near, so that no word or link is split, and never inside a character. */
function endOf(text: string, limit: number): number {
  if (limit >= text.length) return text.length;
  const near = limit - ROOM.inThread / 2;
  const space = text.slice(near, limit + 1).search(/\s\S*$/);
  return space >= 0 ? near + space : limit - Number(/[\ud800-\udbff]/.test(text.charAt(limit - 1)));
}

/** Those that it spells out, or has the label of. Pictures have no place in the text, and go with its start. */
function linksIn(stretch: string, anchors: NonNullable<VisibleBody["anchors"]>, isStart: boolean): Link[] {
  const bare = (text: string): string => text.replace(/[\s>-]/g, "");
  const words = bare(stretch);
  const labelled = anchors
    .slice(0, MOST_ANCHORS)
    .map(({ href, label }) => ({ url: href, label: truncate(label.replace(/\s+/g, " ").trim(), LONGEST_LABEL) }))
    .filter(({ label }) => (label ? words.includes(bare(label.replace(/…$/, ""))) : isStart));
  const written = findLinks({ text: stretch, html: undefined }).map((url) => ({ url, label: "" }));
  const links = new Map<string, Link>();
  for (const link of [...labelled, ...written]) {
    // A browser would encode hidden characters, and a model could read them back from that.
    const url = URL.parse(withoutHiddenCharacters(link.url).text)?.href ?? "";
    if (/^https?:/.test(url) && !links.get(url)?.label) links.set(url, { url, label: link.label || undefined });
  }
  return [...links.values()];
}
