// The likely causes of the failures that people meet while they set an app up.
// They go to the terminal only: a URL or the app's answer must never be in what a sender reads.
import type { CheckedAccess } from "../../core/admin/access.js";
import { AdminClient } from "../../core/client/client.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { appsOf } from "../../core/config/targets.js";
import { type ResponseStart, shownUrl } from "../../core/lib/http.js";
import { oneLine, truncate } from "../../core/lib/text.js";
import { diagnose } from "../../core/protocol/diagnose.js";
import type { Receipt } from "../../core/simulation/email-routing.js";
import { shellWord } from "../lib/terminal.js";
import type { Environment } from "../project/project.js";
import { findVariable } from "../project/variables.js";
import { shortId } from "./mail-line.js";

const LONGEST_ANSWER = 300;
const FAILURES: Receipt["outcome"][] = ["bounced", "deferred", "pending", "parked", "refused"];

/** What advice needs to know of an app that local mode posts to. It holds no secret's value. */
export interface AppFacts {
  /** Its name in the store: its target's `match`, or "default". */
  target: string;
  url: string;
  timeoutMs: number;
  secretName: string;
  secretSource: string;
}

export const sourceOf = ({ project, name }: Environment, variable: string): string =>
  findVariable(project.root, name, variable)?.file ?? "the environment";

export const describeApps = (environment: Environment, config: EnvironmentConfig): AppFacts[] =>
  appsOf(config).map(({ name, url, timeoutMs, secret: { variable } }) => {
    return {
      target: name,
      url: shownUrl(url),
      timeoutMs,
      secretName: variable,
      secretSource: sourceOf(environment, variable),
    };
  });

/** The local mode that took the message. */
export interface Adviser {
  admin: CheckedAccess;
  apps: AppFacts[];
  /** The names of the targets with `managed = true`. */
  managed: string[];
  /** What another command needs in order to find it, as `dataFlag` gives. */
  flag: string;
}

/** Lines to print about a message. The store is asked, since neither SMTP nor the log carries the app's answer. */
export async function adviceOn({ outcome, id }: Receipt, { admin, apps, managed, flag }: Adviser): Promise<string[]> {
  if (!id) return [];
  const command = (verb: string): string => `postern mail ${verb} --local${flag} ${shortId(id)}`;
  if (outcome !== "duplicate" && !FAILURES.includes(outcome)) return [];

  const message = await new AdminClient(admin).show(id).catch(() => undefined);
  if (outcome === "duplicate")
    return message?.status === "kept" ? [] : [`Hint: To deliver it again: ${command("replay")}`];
  if (outcome === "refused" && message && !message.address && managed.includes(message.target)) {
    const create = `postern address create --local${flag} ${shellWord(oneLine(message.envelope.to))}`;
    return [`Hint: Its target takes mail only for managed addresses. To make this one: ${create}`];
  }
  const attempt = message?.attempts.at(-1);
  const app = apps.find(({ target }) => target === message?.target);
  // A rejection is the app's own decision, and its reason has been shown.
  if (!app || attempt?.fault !== "app") return [];
  const { status, answer, durationMs } = attempt;
  if (status === null && durationMs >= app.timeoutMs) {
    return [`Hint: ${app.url} took over ${app.timeoutMs / 1000} s. If the app needs longer, raise timeout_seconds.`];
  }
  if (status === null) return [`Hint: No answer came from ${app.url}. Is the app running, and on that port?`];
  const words = oneLine(answer);
  const cause = fixFor(app, { status, headers: new Headers(), text: answer });
  const hints = cause ? [`Hint: ${cause}`] : [];
  if (words.startsWith("<")) return cause ? hints : [`Hint: To read the app's answer: ${command("show")}`];
  return words ? [`${app.url} answered ${status}: ${truncate(words, LONGEST_ANSWER)}`, ...hints] : hints;
}

function fixFor({ url, secretName, secretSource }: AppFacts, response: ResponseStart): string | undefined {
  const diagnosis = diagnose(url, response);
  if (diagnosis.status !== "ok" && !diagnosis.isGuess) return diagnosis.fix;
  // Unlike a probe, this was real mail, so any receiver's 401 is about the secret.
  if (response.status !== 401) return undefined;
  return `Does the app have the same ${secretName}? Local mode's is in ${secretSource}.`;
}
