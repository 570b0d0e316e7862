// Listing mail, and reading a message or a thread.
import type { AnyQuery, MessageDetail, MessageQuery } from "../../../core/admin/records.js";
import type { AnyRecord } from "../../../core/admin/sent.js";
import { unlessGone } from "../../../core/client/api.js";
import type { AdminClient } from "../../../core/client/client.js";
import { MiB } from "../../../core/lib/bytes.js";
import { PosternError } from "../../../core/lib/errors.js";
import { headerFields } from "../../../core/mail/headers/block.js";
import type { Mail } from "../../../core/mail/mail.js";
import { parseMail } from "../../../core/parse-mail.js";
import { isAutomatic } from "../../../core/reading/automatic/robots.js";
import { newTextIn } from "../../../core/reading/reply/new-text.js";
import { readVisible, type VisibleBody } from "../../../core/reading/visible/visible-text.js";
import { bodyOf, envelopeOf, factsOf, fateOf, headingOf, ROOM, type Stretch, summaryOf } from "./views.js";

/** How many messages of a thread are given at once, and how many before each are compared with it. */
const PAGE = 10;
/** A larger one is not fetched only to be compared, or a few such would hold up all that follows them. */
const LARGEST_COMPARED = 2 * MiB;

/** Mail that the policy turned away has a record but no bytes, and not even its subject is for the agent. */
export const isForAgent = ({ direction, stored }: AnyRecord): boolean => direction === "sent" || stored;

export async function listMail(client: AdminClient, query: AnyQuery & { limit: number }): Promise<object> {
  const messages: object[] = [];
  let { cursor } = query;
  do {
    const page = await client.list({ ...query, cursor, limit: query.limit - messages.length } as MessageQuery);
    // Mail that is still arriving may not be readable yet.
    const listed = page.messages.filter((record) => isForAgent(record) && record.status !== "receiving");
    messages.push(...listed.map((record) => summaryOf(record)));
    cursor = page.cursor ?? undefined;
  } while (cursor && messages.length < query.limit);
  return { messages, cursor };
}

interface Reading {
  record: AnyRecord;
  mail: Mail;
  visible: VisibleBody;
  proven: boolean;
}

/** Undefined if its bytes are not there: not yet, or no longer. */
async function read(client: AdminClient, record: AnyRecord): Promise<Reading | undefined> {
  const found = await Promise.all([client.show<MessageDetail>(record.id), client.raw(record.id)]).catch(unlessGone);
  if (!found) return undefined;
  const [{ verification }, raw] = found;
  const mail = await parseMail(raw, { envelope: record.envelope });
  const proven = verification ? verification.proof !== undefined : mail.auth.dmarc === "pass";
  return { record, mail, visible: readVisible(mail), proven };
}

/** Without `earlier`, the visible texts of the thread so far, its quoted history stays. */
async function messageOf(reading: Reading, stretch: Stretch, earlier: string[] | undefined): Promise<object> {
  const { record, mail, visible, proven } = reading;
  const text = earlier ? await newTextIn(visible, mail, earlier) : visible.text;
  const origin = { from: mail.from.address, subject: mail.subject };
  const automatic = isAutomatic(record.envelope.from, [...headerFields(mail.raw)], origin);
  // A sign-up's link may stand below its signature, and no earlier message has given it.
  const linked = earlier?.length === 0 && stretch.offset === 0 ? visible.text.slice(0, ROOM.alone) : undefined;
  const envelope = { words: envelopeOf(record), notes: [fateOf(record)] };
  return {
    ...factsOf(record),
    ...(record.direction !== "sent" && { proven, automatic }),
    ...(text.trim() !== visible.text.trim() && { historyLeftOut: true }),
    ...bodyOf({ ...visible, text }, { ...stretch, linked }, "read_thread", headingOf(mail, visible), envelope),
  };
}

export interface ThreadRequest {
  id: string;
  cursor?: string | undefined;
  offset?: number | undefined;
  history?: boolean | undefined;
}

interface ThreadPage {
  threadId: string;
  messages: object[];
}

/** A page of a thread, from its end. With `offset`, only the message that `id` names, unless its bytes are missing. */
export async function readThread(client: AdminClient, request: ThreadRequest): Promise<ThreadPage> {
  const { id, cursor, offset, history } = request;
  const thread = await client.thread(id);
  const isAlone = offset !== undefined;
  const isInThread = thread.messages.some((record) => record.id.startsWith(id));
  // Of a very long thread the Worker gives only the end.
  const records = (isAlone && !isInThread ? [await client.show(id)] : thread.messages).filter(isForAgent);
  const placeOf = (wanted: string): number => {
    const at = records.findIndex((record) => record.id.startsWith(wanted));
    if (at < 0) throw new PosternError("validation", "The thread has no such message. Read it again by its id alone.");
    return at;
  };
  const end = isAlone ? placeOf(id) + 1 : cursor ? placeOf(cursor) : records.length;
  const start = Math.max(end - (isAlone ? 1 : PAGE), 0);
  const stretch = { offset: offset ?? 0, room: end - start === 1 ? ROOM.alone : ROOM.inThread };

  const messages: object[] = [];
  const texts: string[] = [];
  const first = history ? start : Math.max(start - PAGE, 0);
  // One at a time, since each may have 25 MiB.
  for (const [at, record] of records.slice(first, end).entries()) {
    const [isWanted, isCompared] = [first + at >= start, record.size <= LARGEST_COMPARED];
    const reading = isWanted || isCompared ? await read(client, record) : undefined;
    if (isWanted) {
      if (reading) messages.push(await messageOf(reading, stretch, history ? undefined : texts.slice(-PAGE)));
      else if (!isAlone) messages.push(summaryOf(record, "Its text is not stored."));
    }
    texts.push(reading && isCompared ? reading.visible.text : "");
  }
  const earlier =
    start > 0
      ? { cursor: records[start]?.id, notes: ["For earlier messages, call again with this cursor."] }
      : thread.incomplete && { notes: ["It has earlier messages still, which list_mail finds."] };
  return { threadId: thread.id, messages, ...(!isAlone && earlier) };
}
