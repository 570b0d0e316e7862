// What an app's response says about its set-up. Nothing of its body is repeated: an error page may hold anything.
import { isTimeout, type ResponseStart, shownUrl, whyFetchFailed } from "../lib/http.js";
import { type Coverage, coverageIn } from "./probe.js";
import { isChallenge } from "./verdict.js";
import { HEADER, TOLERANCE_SECONDS } from "./wire.js";

/** `message` reads on from the app's URL. */
export type Diagnosis = ({ status: "ok" } | { status: "warn" | "fail"; fix: string }) & {
  message: string;
  secret: "accepted" | "refused" | "unchecked";
  /** Set when the fix is only what one would try for any failure. */
  isGuess?: true;
  /** Whether a mailbox would take the recipient, if the inbox said. */
  mailbox?: Coverage | undefined;
};

const failure = (message: string, fix: string): Diagnosis => ({ status: "fail", message, fix, secret: "unchecked" });

const EXEMPT = "Exempt this path from it: the signature already protects it.";
/** On a free zone, no rule can exempt a path from Bot Fight Mode. */
const PASS_CHALLENGE =
  "Turn off Bot Fight Mode, which no rule can skip, or exempt this path from any other bot protection. Or set url to a name that is not proxied, use service for an app on Workers, or set pull = true.";
const PASS_GATEWAY = `${EXEMPT} Or let the Worker through with headers_env or basic_auth_env.`;

/** On Cloudflare, a host that is down or cannot be found gives one of these, where elsewhere `fetch` would throw. */
export const isUnreachable = (status: number): boolean => (status >= 520 && status <= 527) || status === 530;

export function unreachable(error: unknown): Diagnosis {
  const orWait = isTimeout(error) ? " If it needs longer, raise timeout_seconds." : "";
  return failure(`did not answer (${whyFetchFailed(error)}).`, `Check the URL, and that the app is running.${orWait}`);
}

export function diagnose(url: string, response: ResponseStart): Diagnosis {
  const { status, headers } = response;
  const verdict = headers.get(HEADER.verdict);
  if (verdict === null && isUnreachable(status)) {
    return failure(`did not answer (Cloudflare's ${status}).`, "Check the URL, and that the app is running.");
  }
  if (verdict === null) return fromGateway(url, response) ?? fromStranger(url, response);
  if (verdict === "probe") {
    const message = "is a Postern inbox, and accepts the secret.";
    return { status: "ok", message, secret: "accepted", mailbox: coverageIn(headers) };
  }
  if (status === 401) {
    const fix = "Give the app the same secret, and restart it.";
    return { ...failure("refused the signature: the app has another secret.", fix), secret: "refused" };
  }
  if (verdict === "defer") {
    const fix = "Set CLOUDFLARE_INGRESS_SECRET where the app runs, and pass it to createInbox.";
    return { ...failure("is an inbox that is not ready: most likely it has no secret.", fix), secret: "refused" };
  }
  if (status !== 408) return failure(`is an inbox, but answered ${status}.`, "The app's log says why.");
  const seconds = Math.abs(Math.round((Date.parse(headers.get("Date") ?? "") - Date.now()) / 1000));
  const gap = seconds > TOLERANCE_SECONDS ? seconds : `over ${TOLERANCE_SECONDS}`;
  return failure(`has a clock that is ${gap} seconds from this machine's.`, "Set whichever is wrong by NTP.");
}

/** Undefined unless something in front of the app answered. */
function fromGateway(url: string, { status, headers, text }: ResponseStart): Diagnosis | undefined {
  if (isChallenge(headers) || (status >= 400 && /<title>Just a moment|captcha/i.test(text))) {
    return failure("answered with a bot challenge, which the Worker cannot pass.", PASS_CHALLENGE);
  }
  if (status >= 300 && status < 400) {
    const location = headers.get("Location");
    const to = location && URL.canParse(location, url) ? shownUrl(new URL(location, url).href) : "elsewhere";
    const isLogin = /cloudflareaccess\.com|\b(log[-_]?in|sign[-_]?in|sso|o?auth2?|authorize)\b/i.test(to);
    if (isLogin) return failure(`sends visitors to a login page, at ${to}.`, PASS_GATEWAY);
    const fix = "Set url to the final address, with any trailing slash.";
    return failure(`redirects (${status}) to ${to}, and the Worker follows no redirect.`, fix);
  }
  const isLogin = headers.has("WWW-Authenticate") || (status !== 404 && /type=["']?password/i.test(text));
  return isLogin ? failure(`answered ${status} with a login page.`, PASS_GATEWAY) : undefined;
}

/** An app that has no inbox at this URL. */
function fromStranger(url: string, { status, headers, text }: ResponseStart): Diagnosis {
  const message = `answered ${status} with no verdict: not a Postern inbox, secret unchecked.`;
  if (status === 403) return failure(message, "A CSRF check or a login may be in the way. Keep both off this route.");
  if (status === 404 || status === 405) return failure(message, `Does the app have a POST route at ${shownUrl(url)}?`);
  if (status === 413) {
    const raise = 'Raise the limit: in Express, express.json({ limit: "100mb" }).';
    return failure(message, `The app limits the size of a request, and mail can be 25 MiB. ${raise}`);
  }
  // A receiver of another make refuses an empty message in one of these ways, or shrugs it off.
  const isPage = headers.get("Content-Type")?.includes("html") && text !== "";
  const guess = { message, secret: "unchecked", isGuess: true } as const;
  return [400, 401, 422].includes(status) || (status < 300 && !isPage)
    ? {
        ...guess,
        status: "warn",
        fix: "If the app checks signatures in its own way, send it a real message to be sure.",
      }
    : {
        ...guess,
        status: "fail",
        fix: "Check the URL, that the app is up, and that the inbox is mounted there for POST.",
      };
}
