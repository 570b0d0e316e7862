import { PosternError } from "../../lib/errors.js";
import type { Mail } from "../../mail/mail.js";
import { readSubject } from "../subject.js";
import { corrected, MAX_CHARACTERS } from "./comparing/correct.js";
import { type BodyText, layOut } from "./layout.js";
import type { Thread } from "./purpose.js";
import { replyText } from "./reply-text.js";

/** Of a longer thread, the newest messages are compared. They quote the others anyway. */
const MAX_EARLIER = 200;

type EarlierMessage = string | Pick<Mail, "text">;

/**
 * What is new in a message, given the earlier ones of its thread, oldest first. Unlike `replyText`, it finds history
 * that nothing marks, and answers that were typed into it. With nothing earlier, it is `replyText`.
 *
 * @example
 * const comment = newText(mail, [ticket.firstMail, "Which colour would you like?"]);
 */
export function newText(mail: Mail, earlier: readonly EarlierMessage[] = []): string {
  if (typeof mail?.text !== "string" || typeof mail.replyText !== "string") {
    throw new PosternError("validation", "newText takes a Mail as its first argument.", {
      hint: "For a raw message, pass `await parseMail(raw)`.",
    });
  }
  const texts = textsOf(earlier, mail);
  return texts.length > 0 ? corrected(mail.text, threadOf(mail), mail.replyText, texts) : mail.replyText;
}

/** The same for another view of the message, such as its visible text. Nothing of `mail`'s own bodies is read. */
export async function newTextIn(body: BodyText, mail: Mail, earlier: readonly EarlierMessage[]): Promise<string> {
  const reply = await replyText(layOut(body, threadOf(mail)));
  return corrected(body.text, threadOf(mail), reply, textsOf(earlier, mail));
}

const threadOf = ({ subject, inReplyTo, references, from, claimedRecipients, headers }: Mail): Thread => ({
  subject: readSubject(subject),
  isThreaded: inReplyTo !== undefined || references.length > 0,
  from,
  recipients: claimedRecipients,
  lookUp: (name) => headers.getAll(name),
});

/** The message itself is left out, so that a whole thread can be passed once it has been added. */
function textsOf(earlier: readonly EarlierMessage[], mail: Mail): string[] {
  if (!Array.isArray(earlier) || !earlier.every((each) => typeof (each?.text ?? each) === "string")) {
    throw new PosternError("validation", "newText takes the earlier messages as an array of Mail or of strings.", {
      hint: "Pass the text of each message in the thread, oldest first, or [] if there is none.",
    });
  }
  const texts: string[] = [];
  let room = MAX_CHARACTERS;
  for (const each of earlier.slice(-MAX_EARLIER).reverse()) {
    if (each === mail || (mail.messageKey && each.messageKey === mail.messageKey)) continue;
    const text: string = (each.text ?? each).slice(0, room);
    if (text) texts.unshift(text.replaceAll("\r\n", "\n"));
    room -= text.length;
  }
  return texts;
}
