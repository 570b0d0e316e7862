import type { MessageFilter } from "../../../core/admin/records.js";
import { oneLine } from "../../../core/lib/text.js";
import { SECOND } from "../../../core/lib/time.js";
import { formatAddress } from "../../../core/mail/address.js";
import { findCode } from "../../../core/reading/find/code.js";
import { findLinks } from "../../../core/reading/find/links.js";
import { print, printJson } from "../../lib/terminal.js";
import { type MailOptions, openOutbox, openStore } from "./open-store.js";
import { filterOf } from "./selection.js";

interface Options extends MailOptions, MessageFilter {
  timeout: number;
  sent?: boolean;
}

export async function wait(options: Options): Promise<void> {
  const source = options.sent ? openOutbox(options) : await openStore(options);
  const mail = await source.waitFor({ ...filterOf(options), timeoutMs: options.timeout * SECOND });
  const [from, code, links] = [formatAddress(mail.from), findCode(mail), findLinks(mail)];
  if (options.json) {
    const { id, envelope, messageId = null, text, html = null } = mail;
    return printJson({ id, envelope, from, subject: mail.subject, messageId, code: code ?? null, links, text, html });
  }
  const facts = [["From", from], ["Subject", mail.subject], ["Code", code], ...links.map((link) => ["Link", link])];
  for (const [name = "", value] of facts) if (value) print(`${name.padEnd(8)} ${oneLine(value)}`);
  print(`\n${mail.text.trimEnd()}`);
}
