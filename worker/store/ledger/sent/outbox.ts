import { HOUR } from "../../../../core/lib/time.js";
import { sendingLeaseMs } from "../../timing.js";
import { type Addresses, isOpen, type Refusal } from "../addresses/addresses.js";
import type { LedgerParts } from "../parts.js";
import { type MessageRow, NO_SUCH_MESSAGE, recipientsOf } from "../schema.js";
import type { Composed, SendingEnd } from "../sending-steps.js";
import type { Threads } from "../threads.js";
import type { DeliveryEvents } from "./events.js";
import { Limits, type Proposal } from "./limits.js";

/** A message that the Worker is about to store and send. */
export interface Submission {
  columns: Omit<Composed, "owner">;
  /** The ids in its References, and last the one in its In-Reply-To. */
  references: string[];
  /** The record that it answers, which also says whose it is. */
  parentId: string | undefined;
  /** Of the token, if a managed address sends it. */
  tokenHash: string | undefined;
  /** `name` is apart for each token's owner, and `digest` tells one message from another. */
  key: { name: string; digest: string } | undefined;
}

/** What a caller is told, and is told again for the same key. It names no recipient, since it outlasts the record. */
export interface Receipt {
  id: string;
  status: SendingEnd["status"];
  reason: string | null;
  messageId: string | null;
  /** By recipient: the binding's error code, for those whom it certainly did not go to. */
  refusals: (string | null)[];
}

export type OpenResult =
  /** With a reason, it is to be stored and held, and not sent. */
  | { kind: "new"; holdReason: string | undefined }
  | { kind: "repeat"; receipt: Receipt }
  /** The first request with this key is still at work. */
  | { kind: "busy" }
  | { kind: "refused"; why: "badToken" | "forbidden" | "conflict"; words: string };

type KeyMemo = { digest: string; id: string; receipt?: Receipt };

export const MAY_NOT_SEND = 'This address may not send: its setting "send" is "none".';

const KEY_MS = 24 * HOUR;
/** For each address. Beyond these its mail is refused, until a person has dealt with some. */
const MOST_HELD = 50;
const MOST_RUN_OUT = 200;
const HELD = "messages INDEXED BY awaiting_approval WHERE status = 'held'";

/** The records of sent mail. Each is made before the message goes, so that none can go without one, or go twice. */
export class Outbox {
  readonly #limits: Limits;

  constructor(
    private readonly parts: LedgerParts,
    private readonly addresses: Addresses,
    private readonly threads: Threads,
    private readonly events: DeliveryEvents,
  ) {
    this.#limits = new Limits(parts);
  }

  open(submission: Submission, now: number): OpenResult {
    const { messages, memos } = this.parts;
    const { columns, references, parentId, tokenHash, key } = submission;
    const earlier = key && this.earlier(key, now);
    if (earlier) return earlier;

    const address = tokenHash === undefined ? undefined : this.addresses.openedBy(tokenHash, now);
    if (tokenHash !== undefined && !address) return refused("badToken", "The token's address has ended.");
    if (address?.send === "none") return refused("forbidden", MAY_NOT_SEND);
    const parent = parentId === undefined ? undefined : messages.get(parentId);
    // Had it been erased meanwhile, the answer would be left with no owner, and would outlast the erasure.
    if (parentId !== undefined && !parent)
      return refused("conflict", "The message that it answers has just been deleted.");
    const owner = address?.id ?? parent?.owner ?? null;
    const recipients = recipientsOf(columns).map((recipient) => recipient.address);

    const holdReason =
      address && this.#limits.admit(address, this.#proposal(submission, recipients, address.id, parent), now);
    if (holdReason && this.heldBy(address.id).length >= MOST_HELD) {
      return refused(
        "forbidden",
        `${holdReason} It cannot be held, as ${MOST_HELD} messages wait for approval already.`,
      );
    }
    const terms = { leaseMs: sendingLeaseMs(recipients.length), holdReason, holdUntil: address?.expires_at ?? null };
    const row = messages.apply(undefined, { kind: "composed", columns: { ...columns, owner }, ...terms }, now)?.row;
    if (row) this.threads.join(row, references, parent);
    if (key) memos.put(`key/${key.name}`, { digest: key.digest, id: columns.id } satisfies KeyMemo, now + KEY_MS);
    return { kind: "new", holdReason };
  }

  /** Notes how a sending ended. A failure that certainly sent nothing frees its key. */
  close(end: SendingEnd, receipt: Receipt, key: Submission["key"], now: number): void {
    const { messages, memos } = this.parts;
    if (key && memos.get<KeyMemo>(`key/${key.name}`, now)?.id === receipt.id) {
      if (end.status === "failed") memos.delete(`key/${key.name}`);
      else
        memos.revise(`key/${key.name}`, {
          digest: key.digest,
          id: receipt.id,
          receipt: withoutAddresses(receipt),
        } satisfies KeyMemo);
    }
    const known = messages.get(receipt.id);
    if (!known) return;
    if (end.status === "failed" && known.owner) this.#limits.refund(known, now);
    const recipients = this.events.catchUp(known.id, end.recipients, now);
    const row = messages.apply(known, { kind: "sendingEnded", ...end, recipients }, now)?.row;
    // A bounce can come before this does.
    if (row)
      this.threads.join(
        row,
        recipients.flatMap(({ messageId }) => messageId ?? []),
      );
  }

  /** Takes held mail for sending. Only one caller can. */
  approve(row: MessageRow | undefined, lease: string, now: number): MessageRow | Refusal {
    if (!row) return { refusal: NO_SUCH_MESSAGE, status: 404 };
    const address = this.addresses.get(row.owner);
    if (row.status === "held" && !(address && isOpen(address, now)))
      return { refusal: "Its address has ended, so it cannot be sent.", status: 409 };
    const event = { kind: "approved", lease, leaseMs: sendingLeaseMs(recipientsOf(row).length) } as const;
    const state = row.status === "held" ? "It is still being stored" : `Its status is ${row.status}`;
    return (
      this.parts.messages.apply(row, event, now)?.row ?? {
        refusal: `${state}. Only held mail can be approved.`,
        status: 409,
      }
    );
  }

  heldBy(owner: number): MessageRow[] {
    return this.parts.db.all<MessageRow>(`SELECT * FROM ${HELD} AND owner = ?`, owner);
  }

  nextAt(): number | undefined {
    return this.parts.db.number(`SELECT min(due_at) FROM ${HELD} AND lease IS NULL`);
  }

  /** Gives up on held mail that nobody has approved in time. */
  failOverdue(now: number): void {
    const { db, messages } = this.parts;
    const due = db.all<MessageRow>(
      `SELECT * FROM ${HELD} AND due_at <= ? AND lease IS NULL LIMIT ?`,
      now,
      MOST_RUN_OUT,
    );
    for (const row of due) messages.apply(row, { kind: "holdRanOut" }, now);
  }

  /** What became of the first request with this key. Undefined if there was none, or it certainly sent nothing. */
  earlier({ name, digest }: NonNullable<Submission["key"]>, now: number): OpenResult | undefined {
    const memo = this.parts.memos.get<KeyMemo>(`key/${name}`, now);
    const row = memo && this.parts.messages.get(memo.id);
    if (!memo || (!memo.receipt && row?.status === "failed")) return undefined;
    if (memo.digest !== digest)
      return refused("conflict", "That Idempotency-Key was used for another message. Give each message its own.");
    const { receipt } = memo;
    if (receipt)
      return { kind: "repeat", receipt: row?.status === receipt.status ? { ...receipt, reason: row.reason } : receipt };
    // With no receipt its Worker is still at work, or has died, and only the record can say more.
    if (row?.lease) return { kind: "busy" };
    const status = row?.status === "held" || row?.status === "sent" ? row.status : "unknown";
    return {
      kind: "repeat",
      receipt: { id: memo.id, status, reason: row?.reason ?? null, messageId: row?.message_id ?? null, refusals: [] },
    };
  }

  #proposal({ references, columns }: Submission, recipients: string[], owner: number, parent?: MessageRow): Proposal {
    const referred = references.map((id) => this.threads.withId(id, owner));
    const parents = parent ? [parent] : (referred.at(-1) ?? []);
    const threads = [...parents, ...referred.flat()].map(({ thread, id }) => thread ?? id);
    return {
      id: columns.id,
      recipients,
      parents,
      threadNames: [...new Set([...references.slice(0, 1), threads[0] ?? columns.id])],
    };
  }
}

const withoutAddresses = (receipt: Receipt): Receipt => ({
  ...receipt,
  reason: receipt.reason?.replace(/\S*@\S*/g, "(an address)") ?? null,
});

const refused = (why: Extract<OpenResult, { kind: "refused" }>["why"], words: string): OpenResult => ({
  kind: "refused",
  why,
  words,
});
