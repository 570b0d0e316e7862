// The flags that several commands share, so that each is named and explained in one place.
import { type Command, Option } from "commander";
import type { SharedOptions } from "../commands/options.js";
import { DEFAULT_CONSOLE_PORT } from "../lib/ports.js";
import { parsePort } from "./values.js";

const SHARED = {
  env: ["-e, --env <name>", "the environment, such as production"],
  config: ["-c, --config <file>", "the configuration file (default: postern.toml)"],
  data: ["--data <folder>", "where local mode keeps its mail (default: .postern)"],
  json: ["--json", "print the result as JSON"],
  dryRun: ["--dry-run", "show what would change, and change nothing"],
  yes: ["-y, --yes", "agree to whatever would need confirming"],
} as const;

/**
 * Adds shared flags to a command, and returns it.
 * @example withOptions(program.command("list"), "env", "config", "json").action(list);
 */
export function withOptions(command: Command, ...names: (keyof SharedOptions)[]): Command {
  for (const name of names) command.option(SHARED[name][0], SHARED[name][1]);
  return command;
}

/** For a command that works on local mode's store or a deployed one. */
export function withStore(command: Command): Command {
  // --data means local mode too, so it must not quietly win over an environment.
  const local = [new Option("--local", "use local mode's store, not a deployed one"), new Option(...SHARED.data)];
  for (const option of local) command.addOption(option.conflicts("env"));
  return withOptions(command, "env", "config");
}

/** For each command that serves the console. */
export const withConsolePort = (command: Command): Command =>
  command.option("--port <port>", "the port to serve the console on", parsePort, DEFAULT_CONSOLE_PORT);
