import { once } from "node:events";
import { BINDING } from "../../../core/config/bindings.js";
import { usesStore } from "../../../core/config/targets.js";
import { describeError } from "../../../core/lib/errors.js";
import { shownUrl } from "../../../core/lib/http.js";
import { afresh, commandFor, type Deployment, openDeployment } from "../../account/deployment.js";
import { planDeploy } from "../../account/plan-deploy.js";
import { findOwnWorker } from "../../account/worker/deployed-worker.js";
import { plainText, revision, upload } from "../../account/worker/upload.js";
import { NO_TUNNEL } from "../../account/worker/urls.js";
import { print, progress } from "../../lib/terminal.js";
import { agreeAhead, carryOut } from "../../plan/carry-out.js";
import { type Plan, refusal } from "../../plan/plan.js";
import { type Environment, isDevelopment } from "../../project/project.js";
import { checkApps } from "../doctor/check-app.js";
import { interruption } from "../interruption.js";
import { type SharedOptions, urlFlag } from "../options.js";
import { Cloudflared } from "./cloudflared.js";
import { developmentEnvironment, developmentSecret, noApp } from "./environment.js";
import { startProxy } from "./proxy.js";
import { watchSettings } from "./watch.js";

type TunnelOptions = Pick<SharedOptions, "env" | "config" | "yes"> & { url?: string };

/** Sends a development environment's real mail to an app on this machine, until interrupted. */
export async function runTunnel(options: TunnelOptions): Promise<void> {
  const environment = developmentEnvironment(options);
  if (!isDevelopment(environment)) {
    throw refusal(
      `A tunnel would send all of ${environment.name}'s mail to this machine.`,
      'Use an environment named "dev" or "development". A hyphen or a digit may follow, as in "dev-ada".',
    );
  }
  const { url: local } = { ...environment.config, ...urlFlag(options) };
  if (local === undefined) throw noApp(environment);
  const inbox = new URL(local);
  const deployment = await openDeployment(environment);
  developmentSecret(environment);
  watchSettings(environment);
  // Quick tunnels are rationed, so find any refusal before opening one.
  const preview = await planFor(deployment, NO_TUNNEL);
  const yes = options.yes || (await agreeAhead(preview, deployment.owner));

  const stop = interruption().signal;
  const proxy = await startProxy(inbox);
  const cloudflared = await Cloudflared.start(proxy.url);
  let url: string | undefined;
  try {
    progress("Opening a tunnel…");
    url = (await cloudflared.ready(stop)) + inbox.pathname;
    // The account may have changed while the tunnel opened.
    await carryOut(await planFor(afresh(deployment), url), deployment.owner, { yes });
    await announce(environment, url, inbox);
    const failure = stop.aborted || (await Promise.race([cloudflared.ended, once(stop, "abort")]));
    if (!stop.aborted) throw failure;
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    await Promise.all([proxy.stop(), cloudflared.stop(), url && release(deployment, url)]);
  }
}

/**
 * The Worker defers, so that mail sent while the laptop is closed is retried and not bounced. Delivery events are local
 * mode's to give: a domain has only one subscription, which production needs.
 */
function planFor(deployment: Deployment, url: string): Promise<Plan> {
  const { service, pull, keep, delivery_events, events_url, ...config } = deployment.environment.config;
  return planDeploy(
    deployment,
    { ...config, url, on_failure: "defer", store: usesStore(deployment.environment.config) },
    { movesUrl: true },
  );
}

async function announce(environment: Environment, url: string, inbox: URL): Promise<void> {
  const local = { ...environment.config, url: inbox.href, service: undefined, target: [] };
  for await (const finding of checkApps(environment, local, undefined)) {
    if (finding.status !== "ok") progress(`Warning: ${finding.message} ${finding.fix}`);
  }
  print(`Tunnel ready: ${url} leads to ${shownUrl(inbox.href)}. Press Ctrl-C to stop.`);
  if (!environment.config.addresses?.length) {
    progress(`To route an address here, run ${commandFor(environment, "route add ADDRESS")}.`);
  }
}

/** The tunnel's name is no longer ours, so mail must not go on being offered to it. */
async function release(deployment: Deployment, url: string): Promise<void> {
  try {
    const worker = await findOwnWorker(deployment);
    // A colleague may have opened a tunnel since.
    if (worker?.config.url !== url) return;
    await upload(deployment, await revision(deployment, worker, plainText(BINDING.url, NO_TUNNEL)));
    progress("The tunnel is closed. Senders will retry until the next one opens.");
  } catch (error) {
    progress(`The Worker still points at the closed tunnel, and defers its mail. ${describeError(error)}`);
  }
}
