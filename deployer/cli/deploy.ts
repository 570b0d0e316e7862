// The commands that set up a project and its Cloudflare account.
import { type Command, Option } from "commander";
import { withOptions } from "./options.js";
import { parseLabel, parseWholeSeconds } from "./values.js";

const reading = (command: Command): Command => withOptions(command, "env", "config", "json");
const writing = (command: Command): Command => withOptions(reading(command), "dryRun", "yes");

export function addDeployCommands(program: Command): void {
  withOptions(program.command("init"), "config", "json", "dryRun")
    .description("write postern.toml, and the secrets of each environment")
    .option("--url <url>", "where the app receives mail: in production, or on localhost in development")
    .action(async (options) => (await import("../commands/init/init.js")).init(options));

  writing(program.command("deploy"))
    .description("upload an environment's Worker, and route its addresses")
    .option("--url <url>", "where the app receives mail, in place of the file's url")
    .option("--prune", "remove the rules that postern.toml no longer lists")
    .option("--workers-dev <name>", "claim this workers.dev subdomain, if the account has none", parseLabel)
    .option("--force", "take over another's Worker or rule, downgrade, or turn off a store with undelivered mail")
    .action(async (options) => (await import("../commands/deploy.js")).deploy(options));

  addRouteCommands(program.command("route").description("choose which addresses reach the Worker"));

  reading(program.command("doctor"))
    .description("check everything between a sender and the app")
    .option("--url <url>", "probe this URL, in place of the deployed one")
    .option("--send [address]", "also follow a real message to the app; the default is the first routed address")
    .option("--wait <seconds>", "how long --send waits for it", parseWholeSeconds, 180)
    .action(async (options) => (await import("../commands/doctor/doctor.js")).doctor(options));

  writing(program.command("secret").description("manage the Worker's secrets").command("rotate"))
    .description("change the ingress secret, with no mail failing in between")
    .option("--admin-token", "replace the store's admin token instead; the old one is not needed")
    .addOption(new Option("--send-token", "replace the send token instead, in the same way").conflicts("adminToken"))
    .action(async (options) =>
      options.adminToken || options.sendToken
        ? (await import("../commands/rotate/token.js")).rotateToken(options.sendToken ? "send" : "admin", options)
        : (await import("../commands/rotate/ingress-secret.js")).rotateSecret(options),
    );

  writing(program.command("destroy"))
    .description("remove an environment's rules, its queue and its Worker, but never DNS")
    .option("--force", "go ahead even if the store holds undelivered mail")
    .action(async (options) => (await import("../commands/destroy.js")).destroy(options));
}

function addRouteCommands(route: Command): void {
  const work = (): Promise<typeof import("../commands/route.js")> => import("../commands/route.js");

  writing(route.command("add <address>"))
    .description("route one address, with any +tag")
    .option("--force", "take over another's rule for the address")
    .action(async (address, options) => (await work()).addAddress(address, options));

  writing(route.command("catch-all <domain>"))
    .description("route all of a zone's mail that no rule matches")
    .option("--force", "take over another's catch-all, or a whole zone's for the sake of a subdomain")
    .action(async (domain, options) => (await work()).addCatchAll(domain, options));

  reading(route.command("list"))
    .description("list the addresses that reach the Worker")
    .action(async (options) => (await work()).listRoutes(options));

  writing(route.command("remove <address>"))
    .description("stop routing an address; give a domain for its catch-all")
    .action(async (address, options) => (await work()).removeRoute(address, options));
}
