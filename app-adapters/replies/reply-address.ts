import { PosternError } from "../../core/lib/errors.js";
import { type Address, canonicalDomain } from "../../core/mail/address.js";

/** Where replies are sent: prefix+TOKEN@domain. */
export interface ReplyAddress {
  prefix: string;
  domain: string;
}

export function checkReplyAddress(typedPrefix: string, typedDomain: string): ReplyAddress {
  const [prefix, domain] = [typedPrefix.trim().toLowerCase(), canonicalDomain(typedDomain ?? "").replace(/^@/, "")];
  if (!/^[a-z\d][\w.-]{0,23}$/.test(prefix)) {
    throw new PosternError("configuration", `"${typedPrefix}" cannot be the prefix of a reply address.`, {
      hint: 'Use up to 24 letters, digits, dots and hyphens, such as "reply".',
    });
  }
  if (!/^[\w-]+(?:\.[\w-]+)*$/.test(domain) || domain.length > 189) {
    const message = `Replies need a \`domain\`, and ${JSON.stringify(typedDomain)} is not one.`;
    const hint = 'Give the domain that receives your mail, such as "in.example.com".';
    throw new PosternError("configuration", message, { hint });
  }
  return { prefix, domain };
}

/** Whatever its tag. */
export const isReplyAddress = ({ local, domain }: Address, ours: ReplyAddress): boolean =>
  local.toLowerCase() === ours.prefix && canonicalDomain(domain) === ours.domain;
