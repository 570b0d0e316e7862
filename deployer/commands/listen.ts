import { WebSocket } from "ws";
import { checkAccess } from "../../core/admin/access.js";
import { Listener } from "../../core/client/listener.js";
import { PULL_TOKEN } from "../../core/config/bindings.js";
import { type PullApp, pullAppsOf } from "../../core/config/targets.js";
import { httpUrl } from "../../core/config/values.js";
import type { Bytes } from "../../core/lib/bytes.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { type ResponseStart, readStart, shownUrl, whyFetchFailed } from "../../core/lib/http.js";
import { summaryOf } from "../../core/mail/summary.js";
import type { Notice } from "../../core/protocol/pull.js";
import { type AppVerdict, verdictIn } from "../../core/protocol/verdict.js";
import { ANSWER_BYTES, MESSAGE_TYPE, postHeaders, sign } from "../../core/protocol/wire.js";
import { openDeployment } from "../account/deployment.js";
import { requireOwnWorker } from "../account/worker/deployed-worker.js";
import { chooseIngressSecret } from "../account/worker/secrets.js";
import { UsageError, withHint } from "../lib/failure.js";
import { print, printJson, progress } from "../lib/terminal.js";
import { dataFolder, notRunning, runningIn } from "../local/data-folder.js";
import { pulledLine } from "../local/mail-line.js";
import { type Environment, loadEnvironment } from "../project/project.js";
import { interruption } from "./interruption.js";
import { isLocal, type MailOptions } from "./mail/open-store.js";
import { parseArgument } from "./options.js";

interface ListenOptions extends MailOptions {
  url: string;
  worker?: string;
  target?: string[];
  concurrency: number;
}

/** Where mail comes from, and the secret that it is signed with on its way to the app. */
interface Source {
  url(): string;
  secret: string;
}

/** Pulls mail and posts it, until the process is interrupted. */
export async function listen(options: ListenOptions): Promise<void> {
  const url = parseArgument(httpUrl, options.url, "--url");
  const environment = loadEnvironment({ ...options, fallback: isLocal(options) ? "development" : undefined });
  const { secret, timeoutMs, targets } = chooseTargets(environment, options.target);
  const source = isLocal(options)
    ? localSource(environment, options.data)
    : await deployedSource(environment, options.worker).catch((error) => {
        throw withHint(error, "To pull from `postern dev`, add --local.");
      });
  const token = environment.variable(secret.variable);
  if (!token) {
    throw new PosternError("configuration", `${secret.variable} is not set for ${environment.name}.`, {
      hint: `Set the Worker's in .env.${environment.name} or in the environment. The first deploy saved it there.`,
    });
  }

  const { signal } = interruption();
  signal.addEventListener("abort", () => progress("Finishing the messages in hand. Press Ctrl-C again to leave them."));
  await new Listener({
    access: () => ({ ...checkAccess({ url: source.url(), token }, secret.variable), targets }),
    Socket: WebSocket,
    async handle(notice, raw) {
      const startedAt = Date.now();
      const { status, ...verdict } = await post({ url, secret: source.secret, timeoutMs }, notice, raw);
      const { id, envelope, size } = notice;
      const facts = { id, envelope, subject: summaryOf(raw).subject, size, status, durationMs: Date.now() - startedAt };
      if (options.json) printJson({ ...facts, ...verdict }, 0);
      else print(pulledLine({ ...facts, ...verdict }));
      return verdict;
    },
    concurrency: options.concurrency,
    signal,
    onConnect: () => progress(`Listening. Mail goes to ${shownUrl(url)}. Press Ctrl-C to stop.`),
    onTrouble: (error) => progress(`${describeError(error)} Trying again.`),
  }).run();
}

/** The first of the chosen targets, and all their names if their token opens others too. */
function chooseTargets({ config, name }: Environment, matches: string[] | undefined): PullApp & { targets?: string[] } {
  const apps = pullAppsOf(config);
  if (apps.length === 0) {
    throw new UsageError(`Nothing in ${name} is pulled.`, `Set pull = true, in place of url, under [env.${name}].`);
  }
  const shared = apps.find(({ secret }) => secret.variable === PULL_TOKEN) ?? (apps.length === 1 ? apps[0] : undefined);
  const chosen = matches?.map((match) => apps.find((each) => each.name === match)) ?? [shared];
  const [first] = chosen;
  if (!first || chosen.includes(undefined)) {
    throw new UsageError("Which target?", `Give --target one of these: ${apps.map((each) => each.name).join(", ")}.`);
  }
  const opened = apps.filter(({ secret }) => secret.variable === first.secret.variable);
  if (!chosen.every((app) => app && opened.includes(app))) {
    throw new UsageError("Those targets have different tokens.", "Run one `postern listen` for each.");
  }
  return opened.every((app) => chosen.includes(app)) ? first : { ...first, targets: matches };
}

function localSource(environment: Environment, data: string | undefined): Source {
  const folder = dataFolder(environment.project, data);
  const current = (): string | undefined => runningIn(folder)?.admin?.url;
  const first = current();
  if (!first) throw notRunning(folder);
  // Local mode may be stopped, and come back on another port.
  return { url: () => current() ?? first, secret: chooseIngressSecret(environment, undefined) };
}

async function deployedSource(environment: Environment, given: string | undefined): Promise<Source> {
  const worker = given === undefined ? await requireOwnWorker(await openDeployment(environment)) : undefined;
  const url = given ?? worker?.publicUrl;
  if (url) return { url: () => url, secret: chooseIngressSecret(environment, worker) };
  throw new PosternError("configuration", `The ${environment.name} Worker has no mail to pull.`, {
    hint: "Deploy it again, now that it has pull = true.",
  });
}

async function post(
  { url, secret, timeoutMs }: { url: string; secret: string; timeoutMs: number },
  { envelope, replay }: Notice,
  raw: Bytes,
): Promise<AppVerdict & { status: number | null }> {
  const signed = await sign(secret, raw, { now: Date.now(), envelope, marks: replay ? { replay } : undefined });
  const headers = { ...postHeaders(MESSAGE_TYPE, timeoutMs), ...signed };
  let response: ResponseStart;
  try {
    // A followed redirect becomes a GET, and a login page's 200 would pass for delivery.
    const signal = AbortSignal.timeout(timeoutMs);
    response = await readStart(
      await fetch(url, { method: "POST", headers, body: raw, redirect: "manual", signal }),
      ANSWER_BYTES,
    );
  } catch (error) {
    return {
      verdict: "error",
      reason: `No answer came from ${shownUrl(url)} (${whyFetchFailed(error)}).`,
      status: null,
    };
  }
  const { status } = response;
  const verdict = verdictIn(response);
  // The record shows any error as a 500, so the app's own status goes in the words.
  const reason = verdict.verdict === "error" ? `The app answered ${status}: ${verdict.reason}` : verdict.reason;
  return { ...verdict, reason, status };
}
