import type { SentStatus, Status } from "../../../core/admin/records.js";
import type { RecipientRecord } from "../../../core/admin/sent.js";
import type { Database } from "./database.js";

/** The record of a delivery, or of a sent message. Times are milliseconds since the epoch. phases.ts says what the columns mean together. */
export type MessageRow = {
  /** Orders the list: `received_at` times 1,000, plus a count within the millisecond. */
  seq: number;
  id: string;
  status: Status | SentStatus;
  reason: string | null;
  received_at: number;
  sender: string;
  recipient: string;
  author: string;
  /** This and `people` are null in a record of version 0.1, until they have been read from its bytes. */
  author_name: string | null;
  /** The addresses in From, Reply-To, To and Cc, one to a line. Sent mail also has each as `Name <address>`. */
  people: string | null;
  subject: string;
  message_id: string | null;
  size: number;
  target: string;
  /** The key under which the bytes are stored, or are about to be. */
  object_key: string | null;
  /** The bytes are not deleted before this, as a link may name them. */
  keep_until: number;
  /** 1 if the Worker takes over retrying when the first attempt is cut short. */
  spools: number;
  /** Names the attempt in flight. */
  lease: string | null;
  /** Who holds the lease, when the attempt is a pull. */
  listener: string | null;
  /** When the latest pull began. */
  leased_at: number | null;
  /** When the next attempt is due, or when the lease ends. */
  due_at: number | null;
  /** 1 while a retry is postponed. The name is older than held mail, and has nothing to do with it. */
  held: number;
  /** How many attempts have failed since it arrived or was replayed. */
  failures: number;
  /** How many listeners in a row went away while they had it. Such a message is lent only on its own. */
  crashes: number;
  /** When its target last failed on it. */
  failed_at: number | null;
  /** When its retries run out. */
  park_at: number | null;
  attempt_count: number;
  /** 1 if the next attempt was asked for by a replay. */
  replaying: number;
  replay_nonce: string | null;
  /** When a replay was last asked for. */
  replayed_at: number | null;
  copy_error: string | null;
  /** A `Verification` as JSON, if the policy had the signatures checked. */
  verification: string | null;
  /** A hash of its sender, if its target has `max_per_sender_per_hour`. */
  counted_as: string | null;
  /** The managed address that it belongs to. */
  owner: number | null;
  /** 1 if whoever reads it has marked it as done. */
  done: number;
  /** For sent mail, and only for that: a `RecipientRecord` for each, as JSON. */
  recipients: string | null;
  /** For the same: the ids in In-Reply-To and References, with spaces between. */
  refers_to: string | null;
  /** How local mode's outbox was given it. Null for all other mail. */
  via: "api" | "smtp" | null;
  /** The id of its thread. Null while it is alone, when that is its own id. */
  thread: string | null;
  /** For a managed address's mail: the address in From, if that is a person's and was proven. */
  correspondent: string | null;
  /** For the same: 1 if a program sent it. */
  automatic: number;
  /** Set when nothing more will be done, which starts the retention period. */
  finished_at: number | null;
};

/** What is recorded of a message when it comes. */
export type Arrival = Pick<
  MessageRow,
  | "id"
  | "sender"
  | "recipient"
  | "author"
  | "author_name"
  | "people"
  | "subject"
  | "message_id"
  | "size"
  | "target"
  | "verification"
  | "counted_as"
  | "correspondent"
  | "automatic"
>;

export const isSent = (row: MessageRow): boolean => row.recipients !== null;

export const recipientsOf = ({ recipients }: Pick<MessageRow, "recipients">): RecipientRecord[] =>
  JSON.parse(recipients ?? "[]");

export const NO_SUCH_MESSAGE = "No message has that id. Give at least its first 8 characters.";

/** Whose mail a caller may see: one managed address's, or with no owner, all of it. */
export interface Scope {
  owner: number | undefined;
}

export const ALL_MAIL: Scope = { owner: undefined };
/** No address has this id. */
export const NO_MAIL = { owner: -1 } satisfies Scope;

/** The columns that a record starts with. An `Arrival` and its first event fill in the rest. */
export const newRow = (now: number): MessageRow =>
  ({
    received_at: now,
    ...{ keep_until: 0, spools: 0, failures: 0, crashes: 0, done: 0, attempt_count: 0 },
    ...{ object_key: null, lease: null, leased_at: null, failed_at: null },
    ...{ replay_nonce: null, replayed_at: null, copy_error: null, recipients: null, thread: null, owner: null },
    ...{ refers_to: null, via: null },
  }) as MessageRow;

/** The lowest `seq` of mail that came at this time. */
export const seqAt = (time: string | undefined): number | undefined => (time ? Date.parse(time) * 1000 : undefined);

/** A target's pending mail that is not in an attempt. */
export const WAITING = "messages INDEXED BY waiting WHERE status = 'pending' AND lease IS NULL AND target = ?";

/** Who a message is for: all of a managed address's +tags count as one recipient. */
export const RECIPIENT = "coalesce(owner, lower(recipient))";

/** As `WAITING`, in the order of `RECIPIENT`. */
export const WAITING_BY_RECIPIENT = WAITING.replace("waiting", "waiting_by_recipient");

/** Starts the name of a listener that has a managed address's token. What it does says nothing of its target's health. */
export const OWNER_MARK = "@";

export const isLentToOwner = ({ listener }: MessageRow): boolean => listener?.startsWith(OWNER_MARK) ?? false;

/** The mail that is in an attempt. */
export const LEASED = "messages INDEXED BY leased WHERE lease IS NOT NULL";

/** The count for each hour and status. Mail is `receiving` only for moments, so it is counted, which saves writes. */
export const TALLY = `(SELECT * FROM tally UNION ALL SELECT received_at / 3600000, status, count(*)
  FROM messages INDEXED BY by_status WHERE status = 'receiving' GROUP BY 1)`;

/** Each runs once, in order. A released one is never edited: a change is a new entry. */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE messages (
    seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, status TEXT NOT NULL, reason TEXT, received_at INTEGER NOT NULL,
    sender TEXT NOT NULL, recipient TEXT NOT NULL, author TEXT NOT NULL, subject TEXT NOT NULL, message_id TEXT,
    size INTEGER NOT NULL, target TEXT NOT NULL, object_key TEXT, keep_until INTEGER NOT NULL DEFAULT 0,
    spools INTEGER NOT NULL DEFAULT 0, lease TEXT, due_at INTEGER, held INTEGER NOT NULL DEFAULT 0,
    failures INTEGER NOT NULL DEFAULT 0, failed_at INTEGER, park_at INTEGER, attempt_count INTEGER NOT NULL DEFAULT 0,
    replaying INTEGER NOT NULL DEFAULT 0, replay_nonce TEXT, finished_at INTEGER
  );
  CREATE INDEX by_status ON messages (status);
  CREATE INDEX by_message_id ON messages (message_id) WHERE message_id IS NOT NULL;
  CREATE INDEX waiting ON messages (target, due_at) WHERE status = 'pending' AND lease IS NULL;
  CREATE INDEX expiring ON messages (park_at) WHERE status = 'pending' AND lease IS NULL AND park_at IS NOT NULL;
  CREATE INDEX leased ON messages (due_at) WHERE lease IS NOT NULL;
  CREATE INDEX finished ON messages (finished_at) WHERE finished_at IS NOT NULL;

  CREATE TABLE attempts (
    seq INTEGER NOT NULL, number INTEGER NOT NULL, at INTEGER NOT NULL, cause TEXT NOT NULL, result TEXT NOT NULL,
    status INTEGER, duration_ms INTEGER NOT NULL, answer TEXT NOT NULL, PRIMARY KEY (seq, number)
  ) WITHOUT ROWID;

  CREATE TABLE targets (
    name TEXT PRIMARY KEY, streak INTEGER NOT NULL DEFAULT 0, failing_since INTEGER, answered_at INTEGER,
    next_at REAL NOT NULL DEFAULT 0, accepted INTEGER NOT NULL DEFAULT 0, rejected INTEGER NOT NULL DEFAULT 0,
    failed INTEGER NOT NULL DEFAULT 0
  ) WITHOUT ROWID;

  CREATE TABLE trash (object_key TEXT PRIMARY KEY, due_at INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX trash_due ON trash (due_at);

  CREATE TABLE alerts (
    kind TEXT NOT NULL, target TEXT NOT NULL, count INTEGER NOT NULL, due_at INTEGER, sent_at INTEGER,
    PRIMARY KEY (kind, target)
  ) WITHOUT ROWID;

  -- Counting rows would take longer the more mail there is, so triggers keep a tally by the hour.
  CREATE TABLE tally (
    hour INTEGER NOT NULL, status TEXT NOT NULL, count INTEGER NOT NULL, PRIMARY KEY (hour, status)
  ) WITHOUT ROWID;
  CREATE TRIGGER tally_insert AFTER INSERT ON messages BEGIN
    INSERT INTO tally VALUES (new.received_at / 3600000, new.status, 1) ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  CREATE TRIGGER tally_update AFTER UPDATE OF status ON messages WHEN old.status <> new.status BEGIN
    UPDATE tally SET count = count - 1 WHERE hour = old.received_at / 3600000 AND status = old.status;
    DELETE FROM tally WHERE hour = old.received_at / 3600000 AND count = 0;
    INSERT INTO tally VALUES (new.received_at / 3600000, new.status, 1) ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  CREATE TRIGGER tally_delete AFTER DELETE ON messages BEGIN
    UPDATE tally SET count = count - 1 WHERE hour = old.received_at / 3600000 AND status = old.status;
    DELETE FROM tally WHERE hour = old.received_at / 3600000 AND count = 0;
    DELETE FROM attempts WHERE seq = old.seq;
  END;
  `,
  `
  ALTER TABLE attempts ADD COLUMN fault TEXT;
  ALTER TABLE targets ADD COLUMN deferred INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE targets ADD COLUMN paused_until REAL NOT NULL DEFAULT 0;
  ALTER TABLE targets ADD COLUMN failed_at INTEGER;
  ALTER TABLE targets ADD COLUMN failed_seq INTEGER;
  ALTER TABLE messages ADD COLUMN author_name TEXT;
  ALTER TABLE messages ADD COLUMN people TEXT;
  ALTER TABLE messages ADD COLUMN replayed_at INTEGER;
  ALTER TABLE messages ADD COLUMN copy_error TEXT;
  ALTER TABLE messages ADD COLUMN listener TEXT;
  ALTER TABLE messages ADD COLUMN leased_at INTEGER;
  ALTER TABLE messages ADD COLUMN verification TEXT;

  CREATE TABLE backfill (before_seq INTEGER NOT NULL, due_at INTEGER NOT NULL);
  INSERT INTO backfill SELECT seq + 1, 0 FROM messages ORDER BY seq DESC LIMIT 1;

  DELETE FROM tally WHERE status = 'receiving';
  DROP TRIGGER tally_insert;
  CREATE TRIGGER tally_insert AFTER INSERT ON messages WHEN new.status <> 'receiving' BEGIN
    INSERT INTO tally VALUES (new.received_at / 3600000, new.status, 1) ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  DROP TRIGGER tally_update;
  CREATE TRIGGER tally_update AFTER UPDATE OF status ON messages WHEN old.status <> new.status BEGIN
    UPDATE tally SET count = count - 1 WHERE hour = old.received_at / 3600000 AND status = old.status;
    DELETE FROM tally WHERE hour = old.received_at / 3600000 AND count = 0;
    INSERT INTO tally SELECT new.received_at / 3600000, new.status, 1 WHERE new.status <> 'receiving'
      ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  `,
  `
  ALTER TABLE messages ADD COLUMN crashes INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE messages ADD COLUMN counted_as TEXT;
  ALTER TABLE messages ADD COLUMN owner INTEGER;
  ALTER TABLE messages ADD COLUMN done INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE trash ADD COLUMN owner INTEGER;
  CREATE INDEX by_owner ON messages (owner) WHERE owner IS NOT NULL;
  CREATE INDEX waiting_by_recipient ON messages (target, coalesce(owner, lower(recipient)), due_at)
    WHERE status = 'pending' AND lease IS NULL;

  -- With AUTOINCREMENT an id is never used again, so no address can come to own another's mail.
  CREATE TABLE addresses (
    id INTEGER PRIMARY KEY AUTOINCREMENT, address TEXT NOT NULL, token_hash TEXT NOT NULL UNIQUE, nonce TEXT,
    created_at INTEGER NOT NULL, expires_at INTEGER, closed_at INTEGER, erasure TEXT, due_at INTEGER,
    send TEXT NOT NULL, allow TEXT NOT NULL, max_sent_per_hour INTEGER NOT NULL
  );
  CREATE INDEX by_address ON addresses (address);
  CREATE INDEX addresses_due ON addresses (due_at) WHERE due_at IS NOT NULL;

  ALTER TABLE messages ADD COLUMN recipients TEXT;
  ALTER TABLE messages ADD COLUMN refers_to TEXT;
  ALTER TABLE messages ADD COLUMN via TEXT;
  ALTER TABLE messages ADD COLUMN thread TEXT;
  ALTER TABLE messages ADD COLUMN correspondent TEXT;
  ALTER TABLE messages ADD COLUMN automatic INTEGER NOT NULL DEFAULT 0;
  CREATE INDEX sent ON messages (seq) WHERE recipients IS NOT NULL;
  CREATE INDEX awaiting_approval ON messages (due_at) WHERE status = 'held';
  CREATE INDEX by_thread ON messages (thread) WHERE thread IS NOT NULL;
  CREATE INDEX by_owner_message_id ON messages (owner, message_id) WHERE owner IS NOT NULL AND message_id IS NOT NULL;

  -- Every id that a thread's messages have or name, for as long as the thread has any. The owner is 0 for nobody.
  CREATE TABLE thread_ids (
    owner INTEGER NOT NULL, message_id TEXT NOT NULL, thread TEXT NOT NULL, PRIMARY KEY (owner, message_id)
  ) WITHOUT ROWID;
  CREATE INDEX ids_by_thread ON thread_ids (thread);
  CREATE TRIGGER thread_ends AFTER DELETE ON messages
  WHEN old.thread IS NOT NULL AND NOT EXISTS (SELECT 1 FROM messages WHERE thread = old.thread AND +owner IS old.owner)
  BEGIN
    DELETE FROM thread_ids WHERE thread = old.thread AND +owner = coalesce(old.owner, 0);
  END;

  CREATE TABLE memos (key TEXT PRIMARY KEY, value TEXT NOT NULL, until INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX memos_due ON memos (until);
  `,
];

export function migrate(db: Database): void {
  // Durable Objects do not allow PRAGMA user_version.
  db.run("CREATE TABLE IF NOT EXISTS migrations (version INTEGER PRIMARY KEY)");
  const current = db.number("SELECT max(version) FROM migrations") ?? 0;
  if (current > MIGRATIONS.length) {
    throw new Error(
      `The ledger has schema ${current}, but this Worker knows only ${MIGRATIONS.length}. Deploy a newer one.`,
    );
  }
  for (const [index, statements] of MIGRATIONS.entries()) {
    if (index < current) continue;
    db.transaction(() => {
      db.run(statements);
      db.run("INSERT INTO migrations VALUES (?)", index + 1);
    });
  }
}
