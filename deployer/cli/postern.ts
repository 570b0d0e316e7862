#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { VERSION } from "../../core/lib/version.js";
import { reportFailure } from "../lib/failure.js";
import { outliveReaders } from "../lib/terminal.js";
import { addAddressCommands } from "./address.js";
import { addDeployCommands } from "./deploy.js";
import { addLocalCommands } from "./local.js";
import { addMailCommands } from "./mail.js";
import { addOperationCommands } from "./operations.js";

const program = new Command("postern")
  .description("Receive email in your web app, through your own Cloudflare account.")
  .version(VERSION)
  .showHelpAfterError("Add --help for usage.")
  .exitOverride();

// Each command imports its work only when it runs, which keeps --help quick.
addLocalCommands(program);
addDeployCommands(program);
addMailCommands(program);
addAddressCommands(program);
addOperationCommands(program);

// The relay comes first, and whoever wants only that can stop reading there.
const GROUPS = {
  "Get mail to your app:": ["demo", "dev", "send", "init", "deploy", "route", "doctor"],
  "Run it in production:": ["logs", "rollback", "secret", "destroy"],
  "With the store:": ["mail", "console", "listen", "address", "mcp"],
};
const ORDER = Object.values(GROUPS).flat();
for (const [heading, names] of Object.entries(GROUPS)) {
  for (const command of program.commands.filter((each) => names.includes(each.name()))) command.helpGroup(heading);
}
(program.commands as Command[]).sort((one, other) => ORDER.indexOf(one.name()) - ORDER.indexOf(other.name()));
program.commandsGroup("Help:").helpCommand(true);

outliveReaders();
try {
  await program.parseAsync();
} catch (error) {
  // Commander has already printed its own complaint.
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else process.exitCode = reportFailure(error, process.argv.includes("--json"));
}
