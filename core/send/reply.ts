// What a mail program writes when a person presses Reply.
import { oneLine, truncate } from "../lib/text.js";
import { LONGEST_SUBJECT } from "./message.js";

export const replySubject = (subject = ""): string =>
  truncate(`Re: ${oneLine(subject).replace(/^(?:re(?:\[\d+\])? ?: *)+/i, "")}`.trim(), LONGEST_SUBJECT);

/** New text, with the original quoted below it. */
export function withQuote(text: string, original: { author: string; text: string; date?: Date | undefined }): string {
  const attribution = `On ${(original.date ?? new Date()).toUTCString()}, ${original.author} wrote:`;
  return `${text}\n\n${attribution}\n${original.text.trim().replace(/^/gm, "> ")}\n`;
}
