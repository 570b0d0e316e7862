import { type ErrorCode, PosternError } from "../../core/lib/errors.js";
import { oneLine, truncate } from "../../core/lib/text.js";
import { PERMISSION, TOKEN_FORM, TOKENS_PAGE } from "./permissions.js";

/** What is known of a request that failed. `status` is 0 when no answer came. */
export interface Failure {
  status: number;
  errors: { code?: number; message?: string }[];
  retryAfter?: string | null;
}

interface FailedCall {
  action: string;
  path: string;
  permission?: string;
}

const RUN_AGAIN = "Run the command again: it picks up where it stopped.";

export const CLAIM_SUBDOMAIN =
  "This account has not chosen its workers.dev subdomain. To claim one, run `postern deploy` with --workers-dev NAME. Or choose it at https://dash.cloudflare.com/?to=/:account/workers/subdomain.";

const HINTS: Record<number, string> = {
  2008: [
    "Cloudflare objects to another provider's MX records in this zone. Do not delete them: they carry your other mail.",
    "To route a subdomain beside them, in the dashboard:",
    "  1. Open Compute > Email Service > Email Routing, then the domain, then Settings.",
    "  2. Under Subdomains, add the subdomain and its records. Decline any offer to replace the apex's MX records.",
    "  3. Run this command again.",
    "If the dashboard refuses too, the sure way is a spare domain that carries no other mail.",
  ].join("\n"),
  2009: "The zone is not active. At your registrar, set the name servers that the dashboard shows for it.",
  2014: `That address already has a rule. ${RUN_AGAIN}`,
  2016: `Email Routing cannot see the Worker yet. Wait a minute. ${RUN_AGAIN}`,
  2026: "The name has several SPF records. Merge them into one TXT record, and run the command again.",
  2041: "A zone can route and send for 30 names, and those no longer in use still count. Use one that is set up.",
  10031: "That workers.dev subdomain is taken. Choose another.",
  10042:
    "The store needs R2, which is not yet activated on this account. Open R2 in the dashboard, activate it (it has a free tier), and run the command again.",
  10063: CLAIM_SUBDOMAIN,
  10220: "A secret has changed since that version, and would go back with it. Add --yes to go ahead.",
};

/** Cloudflare answers a call to the wrong account just as it does a token that lacks a permission. */
export const WRONG_ACCOUNT =
  "Or CLOUDFLARE_ACCOUNT_ID is wrong: it is what follows dash.cloudflare.com/ in the dashboard's address, and not a zone's id.";

/** Codes for a token that Cloudflare does not know, whatever the status. */
const BAD_TOKEN = [1000, 6003, 9109];

/** Codes for a permission that is missing. The second is Email Sending's. */
const NOT_PERMITTED = [10000, 10102];

/** A call to Cloudflare that failed for good. */
export class ApiError extends PosternError {
  /** Cloudflare's own codes. */
  readonly codes: number[];

  constructor(call: FailedCall, failure: Failure, secrets: string[]) {
    const { status, errors } = failure;
    const codes = errors.flatMap(({ code }) => code ?? []);
    const said = errors.map(({ code, message = "error" }) => (code ? `${message} (${code})` : message)).join("; ");
    // An error may quote what was sent.
    const safe = secrets.reduce((text, secret) => text.replaceAll(secret, "[secret]"), said);
    const answer = [status && `HTTP ${status}`, truncate(oneLine(safe), 300)].filter(Boolean).join(", ");
    const [code, hint] = diagnose(status, codes, call);
    super(code, `Could not ${call.action}: ${answer.replace(/\.$/, "")}.`, { hint, status: status || undefined });
    this.codes = codes;
  }

  /** Whether Cloudflare will not let this token do it, for whatever reason. */
  get isDenied(): boolean {
    return this.code === "authentication" || this.status === 403;
  }
}

function diagnose(status: number, codes: number[], { path, permission }: FailedCall): [ErrorCode, string] {
  const known = codes.map((code) => HINTS[code]).find(Boolean);
  if (known) return ["validation", known];
  if (status === 0) return ["network", `Check the connection. ${RUN_AGAIN}`];
  if (status === 429) return ["rate_limit", `Cloudflare's rate limit lifts within five minutes. ${RUN_AGAIN}`];
  const orAccount = path.startsWith("/accounts/") ? ` ${WRONG_ACCOUNT}` : "";
  const isBadToken = status === 401 || codes.some((code) => BAD_TOKEN.includes(code));
  if (isBadToken) {
    // The app holds the sending token, so the form for a token that deploys is not offered for that.
    const orCreate = permission === PERMISSION.sending ? "" : `\nThis form makes a new token: ${TOKEN_FORM}`;
    return [
      "authentication",
      `Cloudflare does not accept the token. Check it at ${TOKENS_PAGE}.${orAccount}${orCreate}`,
    ];
  }
  if (codes.some((code) => NOT_PERMITTED.includes(code))) {
    const lacks = permission
      ? `The token lacks the permission "${permission}". Add it`
      : "The token may not do that. Edit it";
    const fix = `${lacks} at ${TOKENS_PAGE}, and check that it covers this account and zone.`;
    // The form is not offered here, since it may be what left the permission out.
    return ["authentication", `${fix}${orAccount}`];
  }
  if (status === 403) return ["refused", "Postern does not know this refusal. Cloudflare's own words are above."];
  // GraphQL reports its errors with a 200, and with no code.
  if (path === "/graphql" && status === 200)
    return ["refused", `If that is about access, the token needs "${permission}".`];
  return status >= 400 && status < 500 ? ["validation", `Mend that. ${RUN_AGAIN}`] : ["server", RUN_AGAIN];
}

/** For `.catch()`: gives undefined for these codes of Cloudflare's, and rethrows anything else. */
export const tolerate =
  (...codes: number[]) =>
  (error: unknown): undefined => {
    if (error instanceof ApiError && error.codes.some((code) => codes.includes(code))) return undefined;
    throw error;
  };
