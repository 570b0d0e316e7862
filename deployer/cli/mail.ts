// The commands that read and act on the store.
import { type Command, InvalidArgumentError, Option } from "commander";
import { ATTEMPT_RESULTS, STATUSES } from "../../core/admin/records.js";
import { withConsolePort, withOptions } from "./options.js";

const UNIT_MS = { m: 60_000, h: 3_600_000, d: 86_400_000 };

export function addMailCommands(program: Command): void {
  const mail = program.command("mail").description("find, read, replay, export and delete the mail in the store");
  const work = (): Promise<typeof import("../commands/mail/mail.js")> => import("../commands/mail/mail.js");
  const command = (usage: string, description: string): Command => {
    const local = new Option("--local", "use local mode's store, not a deployed one").conflicts("env");
    const made = withOptions(mail.command(usage).description(description).addOption(local), "data", "env", "config");
    // --data means local mode too, so it must not quietly win over an environment.
    made.options.find(({ long }) => long === "--data")?.conflicts("env");
    return made;
  };

  withFilters(withOptions(command("list", "list messages, newest first"), "json"))
    .option("--limit <count>", "how many to list", parseCount, 20)
    .option("--cursor <cursor>", "go on from an earlier page")
    .addOption(
      new Option("--sent", "with --local, the mail that the app sent").conflicts(["status", "result", "target"]),
    )
    .action(async (options) =>
      options.sent ? (await import("../commands/mail/sent.js")).listSent(options) : (await work()).list(options),
    );

  withOptions(command("show <id>", "show a message and each attempt to deliver it"), "json").action(
    async (id, options) => (await work()).show(id, options),
  );

  command("raw <id>", "write a message's exact bytes to standard output").action(async (id, options) =>
    (await work()).raw(id, options),
  );

  const action = (usage: string, description: string): Command =>
    withFilters(withOptions(command(usage, description), "json", "dryRun")).option(
      "--limit <count>",
      "only this many of the newest matches (default: all)",
      parseCount,
    );

  withOptions(action("replay [ids...]", "deliver messages again, by id or by filter"), "yes").action(
    async (ids, options) => (await import("../commands/mail/replay.js")).replay(ids, options),
  );

  action("export <dir> [ids...]", "write messages to a folder, as .eml files with an index").action(
    async (dir, ids, options) => (await import("../commands/mail/export.js")).exportMail(dir, ids, options),
  );

  withOptions(action("delete [ids...]", "delete messages and their bytes, by id or by filter"), "yes").action(
    async (ids, options) => (await import("../commands/mail/delete.js")).deleteMail(ids, options),
  );

  withOptions(withConsolePort(program.command("console")), "env", "config")
    .description("browse and replay a deployed Worker's mail, on a page served from this machine")
    .action(async (options) => (await import("../commands/console.js")).runConsole(options));
}

const withFilters = (command: Command): Command =>
  command
    .addOption(new Option("--status <status>", "only those with this status").choices(STATUSES))
    .addOption(new Option("--result <result>", "only those whose last attempt ended so").choices(ATTEMPT_RESULTS))
    .option("--target <match>", 'only those for the target with this match, or "default"')
    .option("--person <address>", "only those with exactly this address in the envelope, From, To, Cc or Reply-To")
    .option("--from <text>", "only those with this in the sender, or in From's address or name")
    .option("--to <text>", "only those with this in the recipient")
    .option("--subject <text>", "only those with this in the subject")
    .option("--message-id <id>", "only those with this Message-ID")
    .option("--search <text>", "only those with this in an address, name, subject, id, reason or app's answer")
    .option(
      "--since <time>",
      "only those from this time on: 2026-12-24T10:00Z, or an age such as 30m, 2h, 7d",
      parseTime,
    )
    .option("--until <time>", "only those before this time", parseTime);

export function parseTime(text: string): string {
  const [, count, unit] = /^(\d{1,5})([mhd])$/.exec(text) ?? [];
  const time = count ? Date.now() - Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS] : Date.parse(text);
  if (count || (/^\d{4}-/.test(text) && !Number.isNaN(time))) return new Date(Math.max(time, 0)).toISOString();
  throw new InvalidArgumentError("It must be a time, such as 2026-12-24T10:00Z, or an age, such as 30m, 2h or 7d.");
}

export function parseCount(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number above 0.");
}
