// The message that `postern send` was asked for: a file, standard input, or one made from flags.
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { detectMimeType } from "nodemailer/lib/mime-funcs/mime-types.js";
import { type Bytes, utf8 } from "../../../core/lib/bytes.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { isDamaged } from "../../../core/mail/charset.js";
import { decoders } from "../../../core/mail/charsets/libraries.cjs";
import { headerFields, unbroken } from "../../../core/mail/headers/block.js";
import { asMessage, unwrapSavedFile } from "../../../core/mail/mime/saved-file.js";
import type { Draft } from "../../../core/send/compose.js";
import { UsageError, withHint } from "../../lib/failure.js";
import { progress } from "../../lib/terminal.js";
import { isRedirected, offeredInput, readInput } from "./standard-input.js";

export interface MessageFlags {
  to: string[];
  from?: string;
  subject?: string;
  text?: string;
  html?: string;
  attach?: string[];
  header?: string[];
}

export const DEFAULT_SENDER = "sender@example.org";
const CONTENT_FLAGS = ["subject", "text", "html", "attach", "header"] as const;
/** Lines such as "Error: no disk" look like headers too, so it takes one of these to make text a message. */
const MAIL_HEADERS = /^(from|message-id|mime-version|received|subject)$/i;

type Given = { raw: Bytes; draft?: undefined } | { raw?: undefined; draft: ReturnType<typeof draftOf> };

/** A whole message if one was given. With flags that make one, what is piped in is its text. */
export async function messageFrom(file: string | undefined, flags: MessageFlags): Promise<Given> {
  const contentFlag = CONTENT_FLAGS.find((flag) => flags[flag] !== undefined);
  if (file !== undefined && file !== "-") {
    if (contentFlag) throw unchangeable(contentFlag, "a file's");
    return { raw: asMessage(readFile(file), file) };
  }
  if (flags.text !== undefined) {
    if (file) throw new UsageError("--text and standard input would both be the text.", "Give one or the other.");
    if (isRedirected()) progress("Warning: standard input is not read, because --text gives the text.");
    return { draft: draftOf(flags) };
  }
  const piped = file ? await readInput() : await offeredInput({ waits: !contentFlag });
  if (!piped) return { draft: draftOf(flags) };
  if (contentFlag) return { draft: draftOf({ ...flags, text: asText(piped, contentFlag) }) };
  try {
    return { raw: asMessage(piped, "Standard input") };
  } catch (error) {
    throw withHint(error, "To send it as the text of a new message, add --subject.");
  }
}

const unchangeable = (flag: string, whose: string): UsageError =>
  new UsageError(`--${flag} cannot change ${whose} message.`, "Give either the message or the flag.");

function asText(piped: Buffer, flag: string): string {
  const text = decoders().legacyHookDecode(piped);
  const fields = [...unbroken(headerFields(unwrapSavedFile(utf8(text))))];
  if (fields.some(({ name }) => MAIL_HEADERS.test(name))) throw unchangeable(flag, "a piped");
  if (!isDamaged(text) || isUtf8(piped)) return text;
  throw new UsageError("Standard input is not text in UTF-8.", "To send a file of another kind, use --attach.");
}

function readFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (cause) {
    throw new PosternError("validation", `${path} cannot be read.`, { hint: describeError(cause), cause });
  }
}

function draftOf(flags: MessageFlags): Omit<Draft, "replyTo"> & { subject: string } {
  const { to, from, subject, text, html, attach = [], header = [] } = flags;
  return {
    from: from || DEFAULT_SENDER,
    to,
    subject: subject ?? "A test message",
    text: text ?? (html === undefined ? "This message was made by postern send." : undefined),
    html,
    attachments: attach.map((path) => ({
      filename: basename(path),
      content: readFile(path),
      contentType: detectMimeType(path),
    })),
    headers: headersOf(header),
  };
}

function headersOf(typed: string[]): Record<string, string> {
  const headers = typed.map(splitHeader);
  const twice = headers.find(([name], index) => headers.findIndex(([other]) => other === name) < index);
  if (twice) throw new UsageError(`--header gives ${twice[0]} twice.`, "For a repeated header, send an .eml file.");
  return Object.fromEntries(headers);
}

function splitHeader(typed: string): [string, string] {
  const colon = typed.indexOf(":");
  if (colon < 1) throw new UsageError('--header must be a name and a value, such as "In-Reply-To: <1@example.org>".');
  return [typed.slice(0, colon).trim(), typed.slice(colon + 1)];
}
