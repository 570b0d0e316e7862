import { PosternError } from "../../core/lib/errors.js";
import { bareToken, isSafeForToken } from "../../core/lib/http.js";
import { API_URL, isAccountId } from "../../core/send/api-access.js";
import { apiTransport } from "../../core/send/api-transport.js";
import type { RetryOptions } from "../../core/send/retry.js";
import { type Sender, senderOver } from "../../core/send/sender.js";
import { Cloudflare, listZones } from "../cloudflare/api.js";
import { ApiClient } from "../cloudflare/client.js";
import { TOKEN_FORM } from "../cloudflare/permissions.js";
import type { Environment } from "../project/project.js";

export const SENDING_TOKEN = "CLOUDFLARE_API_TOKEN";
export const MANAGEMENT_TOKENS = ["CLOUDFLARE_MANAGEMENT_TOKEN", SENDING_TOKEN];

/** The environment's account, with the token in the first of these variables that is set. */
export async function connect(environment: Environment, variables = MANAGEMENT_TOKENS): Promise<Cloudflare> {
  const client = new ApiClient({ baseUrl: baseUrlOf(environment), token: tokenOf(environment, variables) });
  const accountId = environment.variable("CLOUDFLARE_ACCOUNT_ID") ?? (await onlyAccount(client));
  if (!isAccountId(accountId)) {
    throw new PosternError("configuration", "CLOUDFLARE_ACCOUNT_ID is not an account's id.", {
      hint: "It is the 32 letters and digits after dash.cloudflare.com/ in the dashboard's address.",
    });
  }
  return new Cloudflare(client, accountId);
}

/** Sends real mail, with the environment's sending token. */
export async function senderFor(environment: Environment, options: RetryOptions = {}): Promise<Sender> {
  const { accountId } = await connect(environment, [SENDING_TOKEN]);
  const access = { accountId, apiToken: environment.variable(SENDING_TOKEN), baseUrl: baseUrlOf(environment) };
  return senderOver(() => apiTransport(access), options);
}

function tokenOf(environment: Environment, variables: string[]): string {
  for (const variable of variables) {
    const pasted = environment.variable(variable);
    if (pasted === undefined) continue;
    const token = bareToken(pasted);
    if (token) return token;
    throw new PosternError("configuration", `${variable} has a space or another character that no token has.`, {
      hint: "Copy the token again.",
    });
  }
  throw new PosternError("configuration", `There is no Cloudflare token: set ${variables.join(" or ")}.`, {
    hint: `\`postern init\` lists the permissions that it needs, and this form has them filled in: ${TOKEN_FORM}`,
  });
}

function baseUrlOf(environment: Environment): string {
  const text = environment.variable("CLOUDFLARE_API_BASE_URL") ?? API_URL;
  if (isSafeForToken(text)) return text.replace(/\/+$/, "");
  throw new PosternError("configuration", "CLOUDFLARE_API_BASE_URL must be an https URL, or one on this machine.", {
    hint: `Unset it to use ${API_URL}.`,
  });
}

async function onlyAccount(client: ApiClient): Promise<string> {
  const accounts = new Map((await listZones(client)).map(({ account }) => [account.id, account.name]));
  const [id] = accounts.keys();
  if (id && accounts.size === 1) return id;
  const choices = [...accounts].map(([id, name]) => `${id} (${name})`).join(", ");
  throw new PosternError("configuration", "Which account? Set CLOUDFLARE_ACCOUNT_ID.", {
    hint: id ? `The token can see ${choices}.` : "The token can see no zone to tell it from.",
  });
}
