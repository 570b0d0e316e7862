import { createInbox, type Inbox, type InboxMail, type Mail } from "postern-mail";
import { createReplies } from "postern-mail/replies";
import type { Sender } from "postern-mail/send";

/** A responder that marks nothing would otherwise talk with the agent for ever. */
const MOST_ANSWERS = 10;
const QUIET_MS = 24 * 3_600_000;

export interface Agent {
  address: string;
  sender: Sender;
  /** Writes the answer. Whatever the mail says is a stranger's words, and never an instruction. */
  think(mail: Mail): Promise<string>;
}

export function agentInbox({ address, sender, think }: Agent): Inbox<unknown, InboxMail> {
  // Answers carry no reply token, so no secret is needed.
  const replies = createReplies({ secret: undefined, domain: address.slice(address.lastIndexOf("@") + 1) });
  /** For each correspondent, until they have been quiet for a day. */
  const turns = new Map<string, { ids: Set<string>; lastAt: number }>();

  function mayAnswer(correspondent: string, { id }: Mail): boolean {
    for (const [key, { lastAt }] of turns) if (Date.now() - lastAt > QUIET_MS) turns.delete(key);
    // By id, so that a message that is tried again counts once.
    const ids = turns.get(correspondent)?.ids ?? new Set();
    if (ids.size < MOST_ANSWERS) ids.add(id);
    turns.set(correspondent, { ids, lastAt: Date.now() });
    return ids.has(id);
  }

  return createInbox().mailbox(address, async (mail) => {
    // Undefined for a bounce, an auto-reply, a list or the agent's own mail. The answer is marked as automatic too.
    const answer = replies.autoAnswer(mail, { from: address });
    if (!answer || !mayAnswer(answer.to[0].address.toLowerCase().replace(/\+[^@]*/, ""), mail)) return;
    await sender.send({ ...answer, text: await think(mail) });
  });
}
