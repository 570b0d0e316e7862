import { PosternError } from "../../core/lib/errors.js";
import type { Secrets } from "../../core/lib/secrets.js";
import type { Mail } from "../../core/mail/mail.js";
import { type Answer, type AnswerOptions, answer, autoAnswer } from "./answer.js";
import { type Reply, type ReplySettings, readReply } from "./read-reply.js";
import { checkReplyAddress } from "./reply-address.js";
import { mintAddress, mintId, type Stamp, type StampOptions, stampFor, type TokenOptions } from "./stamp.js";
import type { Claim } from "./token.js";

export interface RepliesOptions {
  /** Signs the tokens. During a rotation, `[new, old]` or `"new,old"`. */
  secret: Secrets;
  /** The domain that receives the replies. */
  domain: string;
  /** The `reply` of `reply+TOKEN@domain`. */
  prefix?: string | undefined;
  /** The age beyond which `read` calls a token expired. The default is 30, and `false` is never. */
  maxAgeDays?: number | false | undefined;
}

/** No method needs `this`. */
export interface Replies<Payload = unknown> {
  /** A copy of an outgoing message, with the token in its Reply-To, Message-ID and References. */
  stamp<Message extends object>(
    message: Message,
    payload: Payload,
    options?: StampOptions,
  ): Promise<Omit<Message, keyof Stamp> & Stamp>;
  /** `reply+TOKEN@domain`. The payload may be a UUID, or up to 21 bytes (17 when bound). */
  address(payload: Payload, options?: TokenOptions): Promise<string>;
  /** A signed id, without angle brackets, for a payload of JSON. */
  messageId(payload: Payload, options?: TokenOptions): Promise<string>;

  /** Looks for a token in the envelope recipient, In-Reply-To, then References from newest to oldest. */
  read(mail: Mail): Promise<Reply<Payload>>;
  /** A matcher for `inbox.mailbox` that takes valid replies. */
  match(mail: Mail): Promise<{ status: "valid"; payload: Payload } | undefined>;

  /** A person's answer to a mail: to its author, or with `all` to everyone on it. */
  answer(mail: Mail, options: AnswerOptions & { all?: boolean | undefined }): Answer;
  /** A program's answer, marked as such. Undefined for a bounce, an auto-reply, a list, a null sender or yourself. */
  autoAnswer(mail: Mail, options: AnswerOptions): Answer | undefined;
}

/**
 * Signs what a message is about into the message itself, so that a reply says where it belongs.
 *
 * @example
 * const replies = createReplies<string>({ secret: process.env.CLOUDFLARE_REPLY_SECRET, domain: "in.example.com" });
 * await sender.send(await replies.stamp(notification, ticket.id));
 * inbox.mailbox(replies.match, (mail, { payload }) => tickets.comment(payload, mail.replyText));
 */
export function createReplies<Payload = unknown>(options: RepliesOptions): Replies<Payload> {
  const settings = checkOptions(options);
  const claim = (payload: Payload): Claim => ({ payload, issuedAt: Date.now() });
  // What comes back was signed here, so it has the type that went in.
  const read = (mail: Mail): Promise<Reply<Payload>> => readReply(mail, settings) as Promise<Reply<Payload>>;
  return {
    stamp: async (message, payload, options = {}) => ({
      ...message,
      ...(await stampFor(message, claim(payload), options, settings)),
    }),
    address: async (payload, options = {}) => mintAddress(claim(payload), options, settings),
    messageId: async (payload, options = {}) => mintId(claim(payload), options, settings),
    read,
    async match(mail) {
      const reply = await read(mail);
      return reply.status === "valid" ? reply : undefined;
    },
    answer: (mail, options) => answer(mail, options, settings),
    autoAnswer: (mail, options) => autoAnswer(mail, options, settings),
  };
}

function checkOptions({ secret, domain, prefix = "reply", maxAgeDays = 30 }: RepliesOptions): ReplySettings {
  if (maxAgeDays !== false && !(maxAgeDays > 0)) {
    throw new PosternError("configuration", `\`maxAgeDays\` is ${maxAgeDays}.`, {
      hint: "Give a number above 0, or false for tokens that never expire.",
    });
  }
  return { secret, ...checkReplyAddress(prefix, domain), maxAgeSeconds: (maxAgeDays || Infinity) * 86_400 };
}
