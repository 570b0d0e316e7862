// How a command fails: what it says, and its exit code.
import { PosternError } from "../../core/lib/errors.js";
import { printJson, progress } from "./terminal.js";

/** The command line was wrong, so the exit code is 2. */
export class UsageError extends PosternError {
  constructor(message: string, hint?: string) {
    super("validation", message, { hint });
  }
}

/** The same failure, with one more way out. */
export function withHint(error: unknown, more: string): unknown {
  if (!(error instanceof PosternError)) return error;
  const hint = error.hint ? `${error.hint}\n${more}` : more;
  if (error instanceof UsageError) return new UsageError(error.message, hint);
  return new PosternError(error.code, error.message, { hint, status: error.status, cause: error });
}

/** Prints why a command failed, and gives its exit code. */
export function reportFailure(error: unknown, asJson: boolean): 1 | 2 {
  if (!(error instanceof PosternError)) {
    progress(error instanceof Error ? (error.stack ?? error.message) : String(error));
    return 1;
  }
  const { code, message, hint } = error;
  if (asJson) printJson({ error: { code, message, hint } });
  progress(hint ? `Error: ${message}\n${hint}` : `Error: ${message}`);
  return error instanceof UsageError ? 2 : 1;
}
