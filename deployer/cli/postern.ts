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

outliveReaders();
try {
  await program.parseAsync();
} catch (error) {
  // Commander has already printed its own complaint.
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else process.exitCode = reportFailure(error, process.argv.includes("--json"));
}
