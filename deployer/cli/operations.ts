// The commands for a Worker that is in production.
import { type Command, Option } from "commander";
import { STATUSES } from "../../core/admin/records.js";
import { parseTime } from "./mail.js";
import { withOptions } from "./options.js";

const OUTCOMES = [...STATUSES.filter((status) => status !== "receiving"), "duplicate", "error"];
const SINCE = "2026-12-24T10:00Z, or an age such as 30m, 2h, 7d";

export function addOperationCommands(program: Command, mail: Command): void {
  withOptions(program.command("logs"), "env", "config", "json")
    .description("show the Worker's line for each message, as it happens")
    .option("--since <time>", `show stored lines instead, from this time on: ${SINCE}`, parseTime)
    .option("--to <text>", "only those with this in the recipient")
    .addOption(new Option("--outcome <outcome>", "only those with this outcome").choices(OUTCOMES))
    .action(async (options) => (await import("../commands/logs.js")).logs(options));

  withOptions(program.command("rollback [version]"), "env", "config", "json", "dryRun", "yes")
    .description("put an earlier version of the Worker back, by default the one before")
    .option("--list", "only list the versions")
    .option("--force", "go back to a version with the store off, even if it holds undelivered mail")
    .action(async (version, options) => (await import("../commands/rollback.js")).rollback(version, options));

  withOptions(mail.command("trace"), "env", "config", "json")
    .description("show what became of mail, from Cloudflare's routing to the app; it needs no store")
    .option("--to <address>", "the recipient, with any +tag")
    .option("--message-id <id>", "the message's Message-ID")
    .addOption(
      new Option("--since <time>", `how far back to look: ${SINCE}`)
        .argParser(parseTime)
        .default(parseTime("24h"), "24h"),
    )
    .action(async (options) => (await import("../commands/trace.js")).trace(options));
}
