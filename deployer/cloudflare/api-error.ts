import { type ErrorCode, PosternError } from "../../core/lib/errors.js";
import { oneLine, truncate } from "../../core/lib/text.js";
import { TOKENS_PAGE } from "./permissions.js";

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

const HINTS: Record<number, string> = {
  2008: [
    "Cloudflare objects to another provider's MX records in this zone. Do not delete them: they carry your other mail.",
    "To route a subdomain beside them, in the dashboard:",
    "  1. Open the domain, then Email > Email Routing > Settings.",
    "  2. Under Subdomains, add the subdomain and its records. Decline any offer to replace the apex's MX records.",
    "  3. Run this command again.",
  ].join("\n"),
  2014: `That address already has a rule. ${RUN_AGAIN}`,
  2016: `Email Routing cannot see the Worker yet. Wait a minute. ${RUN_AGAIN}`,
  2026: "The name has several SPF records. Merge them into one TXT record, and run the command again.",
  2041: "A zone can route and send for 30 names, and those no longer in use still count. Use one that is set up.",
  10042:
    "The store needs R2, which is not yet activated on this account. Open R2 in the dashboard, activate it (it has a free tier), and run the command again.",
};

/** Cloudflare answers a call to the wrong account just as it does a token that lacks a permission. */
export const WRONG_ACCOUNT =
  "Or CLOUDFLARE_ACCOUNT_ID is wrong: it is what follows dash.cloudflare.com/ in the dashboard's address, and not a zone's id.";

/** Codes for a token that Cloudflare does not know, whatever the status. */
const BAD_TOKEN = [1000, 6003, 9109];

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
}

function diagnose(status: number, codes: number[], { path, permission }: FailedCall): [ErrorCode, string] {
  const known = codes.map((code) => HINTS[code]).find(Boolean);
  if (known) return ["validation", known];
  if (status === 0) return ["network", `Check the connection. ${RUN_AGAIN}`];
  if (status === 429) return ["rate_limit", `Cloudflare's rate limit lifts within five minutes. ${RUN_AGAIN}`];
  const orAccount = path.startsWith("/accounts/") ? ` ${WRONG_ACCOUNT}` : "";
  const isBadToken = status === 401 || codes.some((code) => BAD_TOKEN.includes(code));
  if (permission && !isBadToken && (status === 403 || codes.includes(10000))) {
    const fix = `Add it at ${TOKENS_PAGE}, and check that the token covers this account and zone.`;
    return ["authentication", `The token lacks the permission "${permission}". ${fix}${orAccount}`];
  }
  if (isBadToken || status === 403) {
    return [
      "authentication",
      `Cloudflare does not accept the token. Check it, or create one at ${TOKENS_PAGE}.${orAccount}`,
    ];
  }
  return status >= 400 && status < 500 ? ["validation", `Mend that. ${RUN_AGAIN}`] : ["server", RUN_AGAIN];
}

/** For `.catch()`: gives undefined for these codes of Cloudflare's, and rethrows anything else. */
export const tolerate =
  (...codes: number[]) =>
  (error: unknown): undefined => {
    if (error instanceof ApiError && error.codes.some((code) => codes.includes(code))) return undefined;
    throw error;
  };
