// The commands that need no Cloudflare account.
import { type Command, Option } from "commander";
import type { FailureMode } from "../../core/config/schema.js";
import { PASSING } from "../../core/simulation/trace-headers.js";
import { DEFAULT_SMTP_PORT } from "../lib/ports.js";
import { withConsolePort, withOptions } from "./options.js";
import { collect, parseIp, parsePort, parseResult, parseScore } from "./values.js";

/** The options of `dev` that would have no effect on a tunnel. */
const LOCAL_ONLY = [
  ...["smtpPort", "outboxPort", "workerPort", "dnsPort", "port", "onFailure", "data", "json"],
  ...["spf", "dkim", "dmarc", "signingDomain", "clientIp", "spamScore", "sign"],
];

export function addLocalCommands(program: Command): void {
  program
    .command("demo")
    .description("watch mail reach a small helpdesk, with no account and no set-up")
    .option("--once", "exit after the sample messages, as it does without a terminal")
    .option("--smtp-port <port>", "the port to take mail on (default: 2525, or any free one)", parsePort)
    .option("--port <port>", "the console's port (default: 8025, or any free one)", parsePort)
    .action(async (options) => (await import("../commands/demo/demo.js")).demo(options));

  const dev = program
    .command("dev")
    .description("run the Worker on this machine, behind an SMTP listener")
    .option("--url <url>", "where the app receives mail, in place of the file's url")
    .option("--smtp-port <port>", "the port to take mail on", parsePort, DEFAULT_SMTP_PORT)
    .option(
      "--outbox-port <port>",
      "the port to catch the app's SMTP mail on (default: 1025, or any free one)",
      parsePort,
    )
    .option(
      "--worker-port <port>",
      "the port for listeners and the admin API (default: 8026, or any free one)",
      parsePort,
    )
    .addOption(
      new Option("--on-failure <mode>", "what a failing app means").choices([
        "bounce",
        "defer",
        "spool",
      ] satisfies FailureMode[]),
    )
    .addOption(
      new Option("--tunnel", "take real mail instead, through Cloudflare and cloudflared").conflicts(LOCAL_ONLY),
    );
  addSimulatedChecks(withOptions(withConsolePort(dev), "data", "env", "config", "json", "yes")).action(
    async (options) =>
      options.tunnel
        ? (await import("../commands/dev/tunnel.js")).runTunnel(options)
        : (await import("../commands/dev/dev.js")).dev(options),
  );

  const send = program
    .command("send")
    .description("put a message into local mode, or with --live send it through Cloudflare")
    .argument("[file]", "an .eml file, or - to wait for standard input")
    .requiredOption("--to <address>", "the recipient; repeat it for several", collect)
    .option("--from <address>", 'the sender; "" is the null sender of bounces')
    .option("--subject <text>", "the subject of a message made from flags")
    .option("--text <text>", "its text (default: what is piped in)")
    .option("--html <html>", "its HTML")
    .option("--attach <file>", "a file to attach; repeat it for several", collect)
    .option("--header <line>", 'a header, as "Name: value"; repeat it for several', collect)
    .option("--smtp-port <port>", "local mode's port (default: that of the running one)", parsePort)
    .addOption(
      new Option("--live", "send real mail, through Cloudflare Email Sending").conflicts(["smtpPort", "data"]),
    );
  withOptions(send, "data", "env", "config", "json").action(async (file, options) =>
    options.live
      ? (await import("../commands/send/live.js")).sendLive(file, options)
      : (await import("../commands/send/inject.js")).inject(file, options),
  );

  program
    .command("mcp")
    .description("give an agent one address over MCP on stdio, with POSTERN_URL and POSTERN_ADDRESS_TOKEN")
    .action(async () => (await import("../commands/mcp/mcp.js")).mcp());
}

function addSimulatedChecks(command: Command): Command {
  command.optionsGroup("What Cloudflare's checks are said to have found, for trying a policy:");
  for (const check of ["spf", "dkim", "dmarc"] as const) {
    const description = `${check.toUpperCase()}: pass, fail, none…`;
    command.option(`--${check} <result>`, description, parseResult, PASSING[check]);
  }
  return command
    .option("--signing-domain <domain>", "the domain of the DKIM signature (default: that of From)")
    .option("--client-ip <ip>", "the sending server's address", parseIp, PASSING.clientIp)
    .option("--spam-score <number>", "the spam score", parseScore, PASSING.spamScore)
    .option("--sign", "sign and seal each message, so that verify = true can prove these results")
    .option("--dns-port <port>", "the port that serves the key (default: 8053, or any free one)", parsePort)
    .optionsGroup("Options:");
}
