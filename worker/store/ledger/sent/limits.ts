import { HOUR } from "../../../../core/lib/time.js";
import { canonicalAddress } from "../../../../core/mail/address.js";
import { compilePattern } from "../../../../core/mail/pattern.js";
import type { AddressRow } from "../addresses/addresses.js";
import type { LedgerParts } from "../parts.js";
import type { MessageRow } from "../schema.js";

/** How many messages an address may write in one thread in a day. This is what stops two programs that answer each other. */
const MOST_IN_THREAD = 10;
const THREAD_MS = 24 * HOUR;
/** How many of an address's newest messages are searched for those who have written to it. */
const MOST_SEARCHED = 10_000;

/** What each message counted for, and when. These are memos, so that deleting records resets nothing. */
type Tally = [at: number, amount: number, id: string][];

/** A message that a managed address wants to send. */
export interface Proposal {
  id: string;
  recipients: string[];
  /** The messages that it answers. */
  parents: MessageRow[];
  /** Each name that its thread goes by. The first id in References outlasts all of the thread's records. */
  threadNames: string[];
}

/** These can make a server pass mail on to someone whom the domain does not name. */
const ROUTES_ONWARD = /["%!]/;
/** The signs for ohm, kelvin and angstrom. In lower case they become letters, and so would pass for another mailbox. */
const LIKE_A_LETTER = /[\u2126\u212a\u212b]/;

/** What a managed address may send without a person's approval. */
export class Limits {
  constructor(private readonly parts: LedgerParts) {}

  /** Why the message must be held. If there is no reason, it is counted as sent. */
  admit(address: AddressRow, { id, recipients, parents, threadNames }: Proposal, now: number): string | undefined {
    const stranger = this.#strangerAmong(recipients, address);
    if (stranger) {
      const who =
        address.send === "reply" ? "has not written to this address from a proven sender, and is not" : "is not";
      return `${stranger} ${who} among those that it is allowed to write to.`;
    }
    if (parents.some((parent) => parent.automatic)) return "It answers automatic mail.";

    const caps = [
      {
        key: `caps/${address.id}/hour`,
        spanMs: HOUR,
        amount: recipients.length,
        most: address.max_sent_per_hour,
        what: "recipients in an hour",
      },
      ...threadNames.map((name) => ({
        key: `caps/${address.id}/thread/${name}`,
        spanMs: THREAD_MS,
        amount: 1,
        most: MOST_IN_THREAD,
        what: "messages in one thread in a day",
      })),
    ].map((cap) => ({
      ...cap,
      tally: (this.parts.memos.get<Tally>(cap.key, now) ?? []).filter(([at]) => at > now - cap.spanMs),
    }));
    const passed = caps.find(({ tally, amount, most }) => tally.reduce((sum, [, each]) => sum + each, amount) > most);
    if (passed) return `It would take this address past ${passed.most} ${passed.what}.`;
    for (const { key, tally, amount, spanMs } of caps)
      this.parts.memos.put(key, [...tally, [now, amount, id]], now + spanMs);
    return undefined;
  }

  /** Takes back what a message counted for, since it certainly did not go. */
  refund({ id, owner }: MessageRow, now: number): void {
    for (const [key, tally] of this.parts.memos.under<Tally>(`caps/${owner}`, now)) {
      const rest = tally.filter(([, , counted]) => counted !== id);
      if (rest.length < tally.length) this.parts.memos.revise(key, rest);
    }
  }

  #strangerAmong(recipients: string[], { id, send, allow }: AddressRow): string | undefined {
    if (send === "any") return undefined;
    const patterns = (JSON.parse(allow) as string[]).map(compilePattern);
    const isAllowed = (address: string): boolean =>
      !ROUTES_ONWARD.test(address) && patterns.some((matches) => matches(address));
    const isKnown = (address: string): boolean =>
      isAllowed(address) || (send === "reply" && this.#hasWritten(address, id));
    return recipients.find((address) => LIKE_A_LETTER.test(address) || !isKnown(address));
  }

  /** Mail that is still arriving counts, since a mailbox may answer it at once. Mail that the app rejected does not. */
  #hasWritten(address: string, owner: number): boolean {
    const query = `SELECT 1 FROM (SELECT seq, status, correspondent FROM messages INDEXED BY by_owner WHERE owner = ? ORDER BY seq DESC LIMIT ?) AS mail
      WHERE correspondent = ? AND (status IN ('receiving', 'pending', 'delivered', 'kept') OR (status = 'parked'
        AND NOT EXISTS (SELECT 1 FROM attempts WHERE seq = mail.seq AND result = 'rejected'))) LIMIT 1`;
    return this.parts.db.first(query, owner, MOST_SEARCHED, canonicalAddress(address)) !== undefined;
  }
}
