import { PosternError } from "../../core/lib/errors.js";
import { canonicalAddress } from "../../core/mail/address.js";
import { type AddressInput, requireAddress } from "../../core/send/addresses.js";
import { fitReferences } from "../../core/send/references.js";
import { mintLocalPart } from "./address-token.js";
import { inheritableIds } from "./answer.js";
import type { ReplySettings } from "./read-reply.js";
import { mintSignedId } from "./signed-id.js";
import { type Claim, requireSecrets } from "./token.js";

export interface TokenOptions<Env = unknown> {
  /** For a `secret` that is a function. */
  env?: Env;
  /** Makes the token valid only in mail whose From is this address. */
  boundTo?: AddressInput | undefined;
}

export interface StampOptions<Env = unknown> extends TokenOptions<Env> {
  /** False leaves Reply-To as it is. */
  address?: boolean | undefined;
  /** False leaves the token out of Message-ID and References. */
  messageId?: boolean | undefined;
}

export interface Stamp {
  replyTo?: string;
  messageId?: string;
  references: string[];
}

interface Threaded {
  inReplyTo?: string | undefined;
  references?: string | readonly string[] | undefined;
  headers?: object | undefined;
}

const personOf = ({ boundTo }: TokenOptions): string =>
  boundTo === undefined ? "" : canonicalAddress(requireAddress(boundTo, "boundTo").address);

export async function mintAddress(claim: Claim, options: TokenOptions, settings: ReplySettings): Promise<string> {
  const { secret, prefix, domain } = settings;
  return `${await mintLocalPart(requireSecrets(secret)[0], prefix, claim, personOf(options))}@${domain}`;
}

export const mintId = (claim: Claim, options: TokenOptions, { secret, domain }: ReplySettings): Promise<string> =>
  mintSignedId(requireSecrets(secret)[0], domain, claim, personOf(options));

export async function stampFor(
  mail: Threaded,
  claim: Claim,
  options: StampOptions,
  settings: ReplySettings,
): Promise<Stamp> {
  const { address = true, messageId = true } = options;
  if (!address && !messageId) {
    const hint = "Leave `address` or `messageId` on.";
    throw new PosternError("validation", "With both carriers off, nothing would carry the token.", { hint });
  }
  const ancestors = inheritableIds(ancestorsOf(mail), settings);
  const id = messageId ? await mintId(claim, options, settings) : undefined;
  return {
    ...(address && { replyTo: await mintAddress(claim, options, settings) }),
    ...(id && { messageId: id }),
    // Cloudflare replaces the Message-ID, but mail programs copy References into a reply.
    references: fitReferences(id ? [...ancestors, id] : ancestors),
  };
}

/** Both mailers let `references` replace a header of that name, so a thread given as a header is carried over. */
function ancestorsOf({ references, headers, inReplyTo }: Threaded): Threaded["references"] {
  const header = (wanted: string): string | undefined =>
    Object.entries(headers ?? {}).find(
      ([name, value]) => name.toLowerCase() === wanted && typeof value === "string",
    )?.[1];
  return references?.length ? references : (header("references") ?? inReplyTo ?? header("in-reply-to"));
}
