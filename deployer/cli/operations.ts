// The commands for a Worker that is running.
import { type Command, Option } from "commander";
import { SENT_STATUSES, STATUSES } from "../../core/admin/records.js";
import { EVENT_STATUSES } from "../../core/admin/sent.js";
import { withConsolePort, withOptions } from "./options.js";
import { parseCount, parseTime, TIME_FORMS } from "./values.js";

const OUTCOMES = [...new Set([...STATUSES, "duplicate", ...SENT_STATUSES, ...EVENT_STATUSES, "error"])].filter(
  (status) => status !== "receiving" && status !== "sending",
);

export function addOperationCommands(program: Command): void {
  withOptions(withConsolePort(program.command("console")), "env", "config")
    .description("browse and replay a deployed Worker's mail, on a page served from this machine")
    .action(async (options) => (await import("../commands/console.js")).runConsole(options));

  withOptions(program.command("logs"), "env", "config", "json")
    .description("show the Worker's line for each message and delivery event, as it happens")
    .option("--since <time>", `show stored lines instead, from this time on: ${TIME_FORMS}`, parseTime)
    .option("--to <text>", "only those with this in the recipient")
    .addOption(new Option("--outcome <outcome>", "only those with this outcome").choices(OUTCOMES))
    .action(async (options) => (await import("../commands/logs.js")).logs(options));

  withOptions(program.command("rollback [version]"), "env", "config", "json", "dryRun", "yes")
    .description("put an earlier version of the Worker back, by default the one before")
    .option("--list", "only list the versions")
    .option("--force", "go back to a version with the store off, even if it holds undelivered mail")
    .action(async (version, options) => (await import("../commands/rollback.js")).rollback(version, options));

  withOptions(program.command("listen"), "env", "config", "data", "json")
    .description("pull the mail of a target with pull = true, and post it to an app")
    .requiredOption("--url <url>", "the app's address, such as http://localhost:3000/inbound")
    .option("--local", "pull from local mode, not from a deployed Worker")
    .addOption(
      new Option("--worker <url>", "the Worker's address, so that Cloudflare is not asked").conflicts([
        "local",
        "data",
      ]),
    )
    .option("--target <match...>", "take only the mail of the targets with these matches")
    .option("--concurrency <count>", "how many messages to post at a time", parseCount, 4)
    .action(async (options) => (await import("../commands/listen.js")).listen(options));
}
