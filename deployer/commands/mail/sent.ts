import type { SentQuery } from "../../../core/simulation/outbox.js";
import { UsageError } from "../../lib/failure.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { dataFolder } from "../../local/data-folder.js";
import { sentMailIn } from "../../local/sent-mail.js";
import { loadProject } from "../../project/project.js";
import { isLocal, type MailOptions } from "./open-store.js";
import { filterOf } from "./selection.js";
import { sentView } from "./views.js";

export async function listSent(options: MailOptions & SentQuery): Promise<void> {
  if (!isLocal(options)) throw new UsageError("Only local mode keeps the mail that an app sends.", "Add --local.");
  const { limit, cursor } = options;
  const outbox = sentMailIn(dataFolder(loadProject(options), options.data));
  const page = await outbox.list({ ...filterOf(options), limit, cursor });
  if (options.json) return printJson(page);
  if (page.messages.length === 0) return progress("No messages.");
  print(sentView(page.messages));
  if (page.cursor) progress(`For older ones, add --cursor ${page.cursor}`);
}
