// `postern mail approve`: a person reads what a managed address wanted to send, and lets it go.
import type { MessageDetail } from "../../../core/admin/records.js";
import type { SentDetail } from "../../../core/admin/sent.js";
import { formatSize } from "../../../core/lib/bytes.js";
import { oneLine, unicodeEscape } from "../../../core/lib/text.js";
import type { Mail } from "../../../core/mail/mail.js";
import { parseMail } from "../../../core/parse-mail.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { agree, DRY_RUN } from "../../plan/carry-out.js";
import { refusal } from "../../plan/plan.js";
import { type MailOptions, openStore } from "./open-store.js";
import { table } from "./views.js";

/** Characters that a terminal shows as nothing, and in which a whole text can be hidden. */
const UNSEEN = /(?![\n\t])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/gu;

export async function approve(typed: string, options: MailOptions): Promise<void> {
  const store = await openStore(options);
  const record = await store.show<MessageDetail | SentDetail>(typed);
  if (record.status !== "held") {
    throw refusal(
      `Only held mail can be approved, and the status of this message is ${record.status}.`,
      "`postern mail list --status held` shows what waits.",
    );
  }
  const { id, reason, recipients } = record;
  const to = recipients.map(({ address }) => address);
  (options.json ? progress : print)(proposalView(record, await parseMail(await store.raw(id))));
  if (options.dryRun) return options.json ? printJson({ applied: false, id, to, reason }) : print(DRY_RUN);

  if (!options.yes) await agree([`It goes to ${to.join(", ")}, and cannot be taken back.`], "Send it?");
  const result = await store.approve(id);
  if (options.json) printJson({ applied: true, ...result });
  else if (result.status === "sent") print(`Sent to ${result.queued.join(", ")}.`);
  if (result.reason) progress(`Warning: ${oneLine(result.reason)}`);
  if (result.status !== "sent" || result.queued.length < to.length) process.exitCode = 1;
}

/**
 * Whoever wrote the message may want it approved for something that it is not. So nothing is cut or tidied, a bar marks
 * each line of theirs, and the recipients come last, where no long text can push them off the screen.
 */
function proposalView({ envelope, address, recipients, reason }: SentDetail, mail: Mail): string {
  const parts = {
    Headers: [...mail.headers].map(([name, value]) => `${name}: ${value}`).join("\n"),
    Text: mail.text,
    HTML: mail.html,
    "Files, whose contents `postern mail raw` gives": mail.attachments
      .map(({ filename, contentType, content }) => `${filename} (${contentType}, ${formatSize(content.length)})`)
      .join("\n"),
  };
  const shown = new Set([...mail.to, ...mail.cc].map((person) => person.address.toLowerCase()));
  const facts = [
    ["From", envelope.from],
    ...(address && address !== envelope.from ? [["Address", address]] : []),
    ...recipients.map((each) => [
      "Goes to",
      each.address + (shown.has(each.address.toLowerCase()) ? "" : " (blind copy)"),
    ]),
    ["Held because", reason ?? ""],
  ];
  const quoted = Object.entries(parts).flatMap(([name, text]) => (text ? `${name}:\n${barred(text)}` : []));
  return [...quoted, table(facts)].join("\n\n");
}

const barred = (text: string): string =>
  text
    .replaceAll("\r\n", "\n")
    .replace(/\n$/, "")
    .replace(UNSEEN, (unseen) => unseen.split("").map(unicodeEscape).join(""))
    .replace(/^/gm, "| ");
