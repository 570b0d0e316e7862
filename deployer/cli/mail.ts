// The `postern mail` commands.
import { type Command, Option } from "commander";
import { ATTEMPT_RESULTS, SENT_STATUSES, STATUSES } from "../../core/admin/records.js";
import { withOptions, withStore } from "./options.js";
import { parseCount, parseSeconds, parseTime, TIME_FORMS } from "./values.js";

/** The filters that mean nothing for sent mail. */
const RECEIVED = ["result", "target", "done", "attemptedSince", "attemptedUntil"];

export function addMailCommands(program: Command): void {
  const mail = program
    .command("mail")
    .description("find, read, replay, approve, export and delete the mail in the store");
  const work = (): Promise<typeof import("../commands/mail/read.js")> => import("../commands/mail/read.js");
  const command = (usage: string, description: string): Command =>
    withStore(mail.command(usage).description(description));

  withFilters(withOptions(command("list", "list messages, newest first"), "json"))
    .option("--limit <count>", "how many to list", parseCount, 20)
    .option("--cursor <cursor>", "go on from an earlier page")
    .action(async (options) => (await work()).list(options));

  withOptions(
    command("show <id>", "show a message, with each attempt to deliver it or each recipient's status"),
    "json",
  ).action(async (id, options) => (await work()).show(id, options));

  withOptions(
    command("thread <id>", "list the received and sent mail of a message's thread, oldest first"),
    "json",
  ).action(async (id, options) => (await work()).thread(id, options));

  withOptions(
    command("approve <id>", "show held mail in full, and send it if you agree"),
    "json",
    "dryRun",
    "yes",
  ).action(async (id, options) => (await import("../commands/mail/approve.js")).approve(id, options));

  command("raw <id>", "write a message's exact bytes to standard output").action(async (id, options) =>
    (await work()).raw(id, options),
  );

  const action = (usage: string, description: string, help?: Help): Command =>
    withFilters(withOptions(command(usage, description), "json", "dryRun"), help).option(
      "--limit <count>",
      "only this many of the newest matches (default: all)",
      parseCount,
    );

  withOptions(action("replay [ids...]", "deliver messages again, by id or by filter", { sent: false }), "yes").action(
    async (ids, options) => (await import("../commands/mail/replay.js")).replay(ids, options),
  );

  action("export <dir> [ids...]", "write messages to a folder, as .eml files with an index").action(
    async (dir, ids, options) => (await import("../commands/mail/export.js")).exportMail(dir, ids, options),
  );

  withOptions(action("delete [ids...]", "delete messages and their bytes, by id or by filter"), "yes").action(
    async (ids, options) => (await import("../commands/mail/delete.js")).deleteMail(ids, options),
  );

  withOptions(
    command("trace", "show what became of received and sent mail; for received mail, it needs no store"),
    "json",
  )
    .option("--to <address>", "the recipient, with any +tag")
    .option("--message-id <id>", "the message's Message-ID")
    .addOption(
      new Option("--since <time>", `how far back to look: ${TIME_FORMS}`)
        .argParser(parseTime)
        .default(parseTime("24h"), "24h"),
    )
    .action(async (options) => (await import("../commands/mail/trace.js")).trace(options));

  withFilters(withOptions(command("wait", "wait for a message, and print its text, code and links"), "json"), {
    to: "its whole recipient",
    since: "pass over mail from before this time or age (default: 30 seconds ago)",
    sent: "wait for sent mail: in local mode, unless --env is given",
  })
    .option("--timeout <seconds>", "how long to wait", parseSeconds, 60)
    .action(async (options) => (await import("../commands/mail/wait.js")).wait(options));
}

/** For a command that gives one of these filters its own meaning. `sent` is false if it never takes sent mail. */
interface Help {
  to?: string;
  since?: string;
  sent?: string | false;
}

function withFilters(command: Command, help: Help = {}): Command {
  const {
    to = "only those with this in the recipient",
    since = `only those that arrived from this time on: ${TIME_FORMS}`,
    sent = "sent mail, in place of received mail",
  } = help;
  if (sent) command.addOption(new Option("--sent", sent).conflicts(RECEIVED));
  const statuses = sent ? [...STATUSES, ...SENT_STATUSES] : STATUSES;
  return command
    .addOption(new Option("--status <status>", "only those with this status").choices(statuses))
    .addOption(new Option("--result <result>", "only those whose last attempt ended so").choices(ATTEMPT_RESULTS))
    .option("--target <match>", 'only those for the target with this match, or "default"')
    .option("--person <address>", "only those with exactly this address in the envelope, From, To, Cc or Reply-To")
    .option("--from <text>", "only those with this in the sender, or in From's address or name")
    .option("--to <text>", to)
    .option("--recipient <address>", "only those for exactly this recipient, with its +tag")
    .option("--address <address>", "only the mail of this managed address")
    .option("--done", "only those that are marked as done")
    .option("--no-done", "only those that are not")
    .option("--subject <text>", "only those with this in the subject")
    .option("--message-id <id>", "only those with this Message-ID")
    .option("--search <text>", "only those with this in an address, name, subject, id, reason or app's answer")
    .option("--words <words>", "the same, for every word in any order, whatever its accents; a phrase goes in quotes")
    .option("--since <time>", since, parseTime)
    .option("--until <time>", "only those that arrived before this time", parseTime)
    .option("--attempted-since <time>", "only those whose last attempt was at this time or later", parseTime)
    .option("--attempted-until <time>", "only those whose last attempt was before this time", parseTime);
}
