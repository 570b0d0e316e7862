import type { Env } from "../../env.js";
import type { Commits } from "./commits.js";
import type { Database } from "./database.js";
import type { Memos } from "./memos.js";
import type { Messages } from "./messages.js";

/** What most classes of the ledger are given to work with. */
export interface LedgerParts {
  db: Database;
  messages: Messages;
  memos: Memos;
  commits: Commits;
  env: Env;
}
