import { oneLine } from "../../../core/lib/text.js";
import { SECOND } from "../../../core/lib/time.js";
import { formatAddress } from "../../../core/mail/address.js";
import { findCode } from "../../../core/reading/find/code.js";
import { findLinks } from "../../../core/reading/find/links.js";
import { print, printJson } from "../../lib/terminal.js";
import { type MailOptions, openStore } from "./open-store.js";
import { type Filter, filterOf } from "./selection.js";

interface Options extends MailOptions, Filter {
  timeout: number;
}

export async function wait(options: Options): Promise<void> {
  const filter = filterOf(options);
  // Tests call `wait --sent` with no --local, which it has never needed.
  const store = await openStore(options.sent && !options.env ? { ...options, local: true } : options);
  const mail = await store.waitFor({ ...filter, timeoutMs: options.timeout * SECOND });
  const [from, code, links] = [formatAddress(mail.from), findCode(mail), findLinks(mail)];
  if (options.json) {
    const { id, envelope, messageId = null, text, html = null } = mail;
    return printJson({ id, envelope, from, subject: mail.subject, messageId, code: code ?? null, links, text, html });
  }
  const facts = [["From", from], ["Subject", mail.subject], ["Code", code], ...links.map((link) => ["Link", link])];
  for (const [name = "", value] of facts) if (value) print(`${name.padEnd(8)} ${oneLine(value)}`);
  print(`\n${mail.text.trimEnd()}`);
}
