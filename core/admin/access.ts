import { PosternError } from "../lib/errors.js";
import { bareToken, isSafeForToken } from "../lib/http.js";

/** Either may be undefined, as a variable may be. */
export interface WorkerAccess {
  /** The Worker's own address, which `postern deploy` prints. */
  url: string | undefined;
  token: string | undefined;
}

/** Where a Worker is, and the token that opens its admin API or its pull routes. */
export interface CheckedAccess {
  url: string;
  token: string;
}

/** `variable` is where the token is usually kept. */
export function checkAccess(given: WorkerAccess, variable: string): CheckedAccess {
  const [url, token] = [given?.url?.trim() ?? "", bareToken(given?.token ?? "")];
  if (!isSafeForToken(url)) {
    throw new PosternError("configuration", "`url` must be the Worker's address, on https or on this machine.", {
      hint: "`postern deploy` prints it, and so does `postern dev`.",
    });
  }
  if (token) return { url, token };
  throw new PosternError("configuration", "`token` is missing, or is not a token.", {
    hint: `Pass the value of ${variable}.`,
  });
}
