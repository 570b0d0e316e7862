// The commands for an app or a test that has no public URL.
import { type Command, InvalidArgumentError, Option } from "commander";
import { parseCount, parseTime } from "./mail.js";
import { withOptions } from "./options.js";

export function addListeningCommands(program: Command, mail: Command): void {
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
    .option("--target <match>", "use the token of the target with this match")
    .option("--concurrency <count>", "how many messages to post at a time", parseCount, 4)
    .action(async (options) => (await import("../commands/listen.js")).listen(options));

  const wait = withOptions(mail.command("wait"), "env", "config", "data", "json")
    .description("wait for a message, and print its text, code and links")
    .requiredOption("--to <address>", "its whole recipient")
    .option("--subject <text>", "a part of its subject")
    .option("--since <time>", "pass over mail from before this time or age (default: 30 seconds ago)", parseTime)
    .option("--timeout <seconds>", "how long to wait", parseSeconds, 60)
    .addOption(new Option("--local", "use local mode's store, not a deployed one").conflicts("env"))
    .addOption(new Option("--sent", "wait for mail that the app sends, in local mode").conflicts("env"))
    .action(async (options) => (await import("../commands/mail/wait.js")).wait(options));
  wait.options.find(({ long }) => long === "--data")?.conflicts("env");
}

function parseSeconds(text: string): number {
  if (/^\d{1,6}(?:\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a number of seconds.");
}
