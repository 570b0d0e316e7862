export type ErrorCode =
  // Anywhere
  | "configuration"
  | "validation"
  // Receiving
  | "missing_secret"
  | "bad_signature"
  | "stale_timestamp"
  | "too_large"
  | "body_consumed"
  | "body_unreadable"
  | "link_failed"
  // Calling Cloudflare
  | "authentication"
  | "rate_limit"
  | "server"
  | "network"
  // Deploying
  | "refused";

export interface ErrorDetails {
  /** What to do about it. */
  hint?: string;
  /** The HTTP status that goes with the error, if one does. */
  status?: number;
  cause?: unknown;
}

/** Every error that Postern raises on purpose. Programs switch on `code`; people read `message` and `hint`. */
export class PosternError extends Error {
  override readonly name = "PosternError";
  readonly code: ErrorCode;
  readonly hint: string | undefined;
  readonly status: number | undefined;

  constructor(code: ErrorCode, message: string, { hint, status, cause }: ErrorDetails = {}) {
    super(message, cause === undefined ? {} : { cause });
    this.code = code;
    this.hint = hint;
    this.status = status;
  }
}

/** The message of whatever was thrown, followed by its hint if it has one. */
export function describeError(error: unknown): string {
  if (error instanceof PosternError && error.hint) return `${error.message} ${error.hint}`;
  return error instanceof Error ? error.message : String(error);
}
