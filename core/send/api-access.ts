import { bareToken, isLoopback, isSafeForToken } from "../lib/http.js";
import { SendError } from "./send-error.js";

export const API_URL = "https://api.cloudflare.com/client/v4";

/** It goes into a path. */
export const isAccountId = (text: string): boolean => /^[\w-]+$/.test(text);

export interface ApiAccess {
  /** May be undefined, as a variable may be. That is reported on sending, so a build needs no secrets. */
  accountId?: string | undefined;
  /** A Cloudflare token with the permission Email Sending: Edit, or POSTERN_SEND_TOKEN for a Worker with `sending = true`. */
  apiToken?: string | undefined;
  /** The default is `https://api.cloudflare.com/client/v4`. A Worker needs no account id, and local mode's outbox no token either. */
  baseUrl?: string | undefined;
}

/** In place of an account id or a token, where none is needed. */
const LOCAL = "postern-local";

const unusable = (message: string, hint: string): SendError => new SendError("configuration", message, { hint });

/** No message here quotes a value: one may be the token, in the wrong place. */
export function checkAccess({ accountId, apiToken, baseUrl }: ApiAccess): { endpoint: string; token: string } {
  const base = baseUrl?.trim().replace(/\/+$/, "") || API_URL;
  if (!isSafeForToken(base)) {
    throw unusable("The API's base URL must be https, or on this machine.", `Leave it unset to use ${API_URL}.`);
  }
  const standIn = isLoopback(new URL(base)) ? LOCAL : "";
  const token = bareToken(apiToken?.trim() || standIn);
  if (!token) {
    throw unusable(
      apiToken?.trim() ? "The API token has a space or another character that no token has." : "There is no API token.",
      "Set CLOUDFLARE_API_TOKEN to a token with the permission Email Sending: Edit, or pass POSTERN_SEND_TOKEN to a Worker that sends. " +
        "To use the outbox of `postern dev`, pass POSTERN_SEND_URL as `baseUrl` instead.",
    );
  }
  const account = accountId?.trim() || (base === API_URL ? "" : LOCAL);
  if (!isAccountId(account)) {
    throw unusable(
      account ? "The account id is malformed." : "There is no account id.",
      "Set CLOUDFLARE_ACCOUNT_ID to the 32 characters after dash.cloudflare.com/ in the dashboard's address.",
    );
  }
  return { endpoint: `${base}/accounts/${account}/email/sending`, token };
}
