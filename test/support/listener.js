// A listener in a process of its own, for Node, Bun or Deno. Its mailbox is idempotent: one file for each mail.id.
import { createHash } from "node:crypto";
import { appendFileSync, existsSync, renameSync, writeFileSync } from "node:fs";
import process from "node:process";
import { createInbox, reject } from "postern-mail";
import { listen } from "postern-mail/client";

const { POSTERN_URL: url, POSTERN_PULL_TOKEN: token, RECORDS } = process.env;

const inbox = createInbox().fallback(async ({ id, subject, raw }) => {
  if (subject === "Unwanted") return reject("Not wanted.");
  // Long enough to be killed in.
  await new Promise((resolve) => setTimeout(resolve, 40 * Math.random()));
  appendFileSync(`${RECORDS}/runs`, ".");
  if (existsSync(`${RECORDS}/${id}.mail`)) return;
  writeFileSync(`${RECORDS}/${process.pid}`, createHash("sha256").update(raw).digest("hex"));
  renameSync(`${RECORDS}/${process.pid}`, `${RECORDS}/${id}.mail`);
});

const stopping = new AbortController();
process.once("SIGTERM", () => stopping.abort());
await listen(inbox, { url, token, signal: stopping.signal, onConnect: () => console.log("connected") });
