// One run: look at the account, say what will be made, ask, try each step, clean up, and report.
import { fork } from "node:child_process";
import { once } from "node:events";
import { randomHex } from "../../core/lib/crypto.js";
import { describeError } from "../../core/lib/errors.js";
import { reportFailure } from "../../deployer/lib/failure.js";
import { print, progress } from "../../deployer/lib/terminal.js";
import { agree } from "../../deployer/plan/carry-out.js";
import { announcement, openAccount, requireSpare } from "./account.js";
import { cleanUp, dnsChanges, leftovers } from "./clean-up.js";
import { accessFrom, checkStandInFlags, readFlags, USAGE } from "./options.js";
import { hide, Report } from "./report.js";
import { createSite } from "./site.js";
import { STAND_IN_DOMAIN } from "./stand-in.js";
import { OUT_OF_REACH, STEPS } from "./steps.js";

/** Gives the exit code. */
export async function main({ bundle, standInProcess, loopbackOnly }): Promise<number> {
  // A terminal that has been closed must not stop the cleaning up.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  let standIn;
  try {
    let flags = readFlags();
    if (flags.help) {
      print(USAGE);
      return 0;
    }
    if (flags["stand-in"]) {
      checkStandInFlags(flags);
      standIn = fork(standInProcess, flags.fault ?? [], {
        detached: true,
        stdio: ["ignore", "ignore", "inherit", "ipc"],
      });
      const [env] = await once(standIn, "message");
      process.env.CLOUDFLARE_API_BASE_URL = env.CLOUDFLARE_API_BASE_URL;
      process.env.POSTERN_LIVE_TOKEN = env.CLOUDFLARE_API_TOKEN;
      flags = { domain: STAND_IN_DOMAIN, yes: flags.yes };
    }
    const access = accessFrom(flags);
    if (access.isStandIn) {
      await import(loopbackOnly);
      process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --import=${loopbackOnly}`;
    }
    const account = await openAccount(access, flags.clean ?? `live-${randomHex(4)}`);
    return await (flags.clean ? cleanOnly(account, flags) : run(account, bundle, flags));
  } catch (error) {
    return reportFailure(error, false);
  } finally {
    standIn?.disconnect();
  }
}

async function run(account, bundle, { yes }): Promise<number> {
  await requireSpare(account);
  // A token that could not clean up is found out before anything is made.
  await requireReadable(account);
  print(announcement(account));
  if (!yes) await agree(["It makes what is listed above."]);

  const stop = interruption(account);
  const site = createSite(account, bundle, stop);
  const report = new Report(account.secrets);
  await report.tryAll(STEPS, site, stop);
  await site.close().catch((error) => progress(`The run's folder stays. ${describeError(error)}`));
  const left = await cleanUp(account, { restoresZone: true });
  report.finish(account, OUT_OF_REACH, { left, dns: await dnsChanges(account) });
  return stop.aborted ? 130 : report.hasFailure || left.length > 0 ? 1 : 0;
}

/** For a run that was killed. How the zone was before that run is not known, so its settings stay. */
async function cleanOnly(account, { yes }): Promise<number> {
  const found = await requireReadable(account);
  print(found.length > 0 ? "This will remove:" : `Nothing is left of ${account.name}.`);
  for (const { what } of found) print(`  ${what}`);
  if (found.length === 0) return 0;
  if (!yes) await agree(["It removes what is listed above."]);
  const left = await cleanUp(account, { restoresZone: false });
  print(left.length > 0 ? ["Left behind:", ...left].join("\n  ") : `Nothing is left of ${account.name}.`);
  return left.length > 0 ? 1 : 0;
}

async function requireReadable(account) {
  const found = await leftovers(account);
  for (const { error } of found) if (error) throw error;
  return found;
}

/** Nothing ends the process before it has cleaned up. Even one Ctrl-C can arrive twice, since npm passes it on. */
function interruption({ secrets }): AbortSignal {
  const controller = new AbortController();
  function interrupt(why: string) {
    if (!controller.signal.aborted) progress(`${why} Please wait while the run removes what it made.`);
    controller.abort();
  }
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interrupt("Interrupted."));
  process.on("uncaughtException", (error) => interrupt(`It crashed: ${hide(describeError(error), secrets)}`));
  return controller.signal;
}
