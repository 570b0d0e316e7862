import type { LedgerParts } from "./parts.js";
import type { MessageRow } from "./schema.js";

/** How many of the messages that share an id are looked at. A device may give all its mail the same one. */
const MOST_COPIES = 20;

/**
 * Joins mail by Message-ID, In-Reply-To and References, and only within one owner's mail, since anyone can write an id.
 * A message that is alone has no thread on record, and costs no write.
 */
export class Threads {
  constructor(private readonly parts: Pick<LedgerParts, "db" | "messages">) {}

  /** `ids` are its own and those that it refers to. `parent` is what it answers, which may have no Message-ID. */
  join(row: MessageRow, ids: string[], parent?: MessageRow): void {
    const { db, messages } = this.parts;
    const owner = row.owner ?? 0;
    const query = "SELECT thread FROM thread_ids WHERE owner = ? AND message_id = ?";
    const known = [...new Set(ids)].map((id) => ({
      id,
      thread: db.first<{ thread: string }>(query, owner, id)?.thread,
    }));
    const unknown = known.flatMap(({ id, thread }) => (thread ? [] : id));
    const others = [...unknown.flatMap((id) => this.withId(id, row.owner)), parent ?? []]
      .flat()
      .filter(({ seq }) => seq !== row.seq);
    const members = [row, ...others];
    const threads = new Set([...known, ...members].flatMap(({ thread }) => thread ?? []));
    if (threads.size === 0 && others.length === 0 && unknown.every((id) => id === row.message_id)) return;

    const thread =
      this.#oldest(threads, row.owner) ?? members.sort((one, other) => one.seq - other.seq)[0]?.id ?? row.id;
    for (const joined of [...threads].filter((each) => each !== thread)) {
      members.push(...db.all<MessageRow>("SELECT * FROM messages WHERE thread = ? AND +owner IS ?", joined, row.owner));
      db.run("UPDATE thread_ids SET thread = ? WHERE thread = ? AND +owner = ?", thread, joined, owner);
    }
    for (const member of members) messages.note(member, { thread });
    for (const id of unknown) db.run("INSERT INTO thread_ids VALUES (?, ?, ?)", owner, id, thread);
  }

  /** An owner's newest messages that have this Message-ID, less those that were turned away at the edge. */
  withId(id: string, owner: number | null): MessageRow[] {
    const source = owner === null ? "by_message_id WHERE ?2 IS NULL" : "by_owner_message_id WHERE owner = ?2";
    const query = `SELECT * FROM messages INDEXED BY ${source} AND message_id = ?1 ORDER BY seq DESC LIMIT ?3`;
    return this.parts.db
      .all<MessageRow>(query, id, owner, MOST_COPIES)
      .filter((row) => row.owner === owner && row.object_key);
  }

  #oldest(threads: Set<string>, owner: number | null): string | undefined {
    if (threads.size < 2) return [...threads][0];
    const query = "SELECT seq FROM messages WHERE thread = ? AND +owner IS ? ORDER BY seq LIMIT 1";
    const startOf = (thread: string): number => this.parts.db.number(query, thread, owner) ?? Number.MAX_SAFE_INTEGER;
    return [...threads].sort((one, other) => startOf(one) - startOf(other))[0];
  }
}
