import { PosternError } from "../../core/lib/errors.js";
import type { Secrets } from "../../core/lib/secrets.js";
import type { Mail } from "../../core/mail/mail.js";
import type { AddressInput } from "../../core/send/addresses.js";
import { type Answer, type AnswerOptions, answer, autoAnswer } from "./answer.js";
import {
  type Inspection,
  inspectReply,
  type Reader,
  type Reply,
  type ReplySettings,
  readBounce,
  readReply,
  type ValidReply,
} from "./read-reply.js";
import { checkReplyAddress } from "./reply-address.js";
import { mintAddress, mintId, type Stamp, type StampOptions, stampFor, type TokenOptions } from "./stamp.js";
import type { Claim } from "./token.js";

type Awaitable<Value> = Value | Promise<Value>;

export interface RepliesOptions<Env = unknown> {
  /** Signs the tokens. During a rotation, `[new, old]` or `"new,old"`. Or a function of `env`, as an inbox takes. */
  secret: Secrets | ((env: Env) => Awaitable<Secrets>);
  /** The domain that receives the replies. */
  domain: string;
  /** The `reply` of `reply+TOKEN@domain`. */
  prefix?: string | undefined;
  /** The age beyond which `read` calls a token expired. The default is 30, and `false` is never. */
  maxAgeDays?: number | false | undefined;
}

interface LookUps<Payload, Env> {
  /** Everyone on a record, with their aliases. Each of them may use a token that is bound to another of them. */
  participants?: ((payload: Payload, env: Env) => Awaitable<Iterable<AddressInput> | undefined>) | undefined;
  /** Finds the record of a reply that has no token, from the message ids that it refers to, newest first. */
  findThread?: ((messageIds: string[], env: Env) => Awaitable<Payload | undefined | null>) | undefined;
}

/** A mailbox's context will do as the second argument. */
interface Reading<Result, Env> {
  (mail: Mail, context: { env: Env }): Promise<Result>;
  (mail: Mail): Promise<Result>;
}

/** No method needs `this`. */
export interface Replies<Payload = unknown, Env = unknown> {
  /** A copy of an outgoing message, with the token in its Reply-To, Message-ID and References. */
  stamp<Message extends object>(
    message: Message,
    payload: Payload,
    options?: StampOptions<Env>,
  ): Promise<Omit<Message, keyof Stamp> & Stamp>;
  /** `reply+TOKEN@domain`. The payload may be a UUID, ULID, ObjectId, cuid or nanoid, or up to 21 bytes (17 when bound). */
  address(payload: Payload, options?: TokenOptions<Env>): Promise<string>;
  /** A signed id, without angle brackets, for a payload of JSON. */
  messageId(payload: Payload, options?: TokenOptions<Env>): Promise<string>;

  /** Looks for a token in the envelope recipient, In-Reply-To, then References from newest to oldest. */
  read: Reading<Reply<Payload>, Env>;
  /** As `read`, but tells a sound token in a stranger's hands from a forged one. */
  inspect: Reading<Inspection<Payload>, Env>;
  /** As `read`, for the token in the message that bounced. `"none"` for mail that is no bounce. */
  readBounce: Reading<Reply<Payload>, Env>;
  /** A matcher for `inbox.mailbox` that takes valid replies. */
  match: Reading<ValidReply<Payload> | undefined, Env>;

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
export function createReplies<Payload = unknown, Env = unknown>(
  options: RepliesOptions<Env> & LookUps<Payload, Env>,
): Replies<Payload, Env> {
  const { secret, participants, findThread } = options;
  const ours = checkOptions(options);
  const claim = (payload: Payload): Claim => ({ payload, issuedAt: Date.now() });

  async function settings(given: { env?: Env } | undefined): Promise<Reader<Payload>> {
    const env = given?.env as Env;
    return {
      ...ours,
      secret: typeof secret === "function" ? await secretFrom(secret, env) : secret,
      participants: participants && (async (payload) => participants(payload, env)),
      findThread: findThread && (async (messageIds) => findThread(messageIds, env)),
    };
  }
  const reading =
    <Result>(read: (mail: Mail, reader: Reader<Payload>) => Promise<Result>): Reading<Result, Env> =>
    async (mail: Mail, context?: { env: Env }) =>
      read(mail, await settings(context));

  return {
    stamp: async (message, payload, options = {}) => ({
      ...message,
      ...(await stampFor(message, claim(payload), options, await settings(options))),
    }),
    address: async (payload, options = {}) => mintAddress(claim(payload), options, await settings(options)),
    messageId: async (payload, options = {}) => mintId(claim(payload), options, await settings(options)),
    read: reading(readReply),
    inspect: reading(inspectReply),
    readBounce: reading(readBounce),
    match: reading(async (mail, reader) => {
      const reply = await readReply(mail, reader);
      return reply.status === "valid" ? reply : undefined;
    }),
    answer: (mail, options) => answer(mail, options, ours),
    autoAnswer: (mail, options) => autoAnswer(mail, options, ours),
  };
}

async function secretFrom<Env>(secret: (env: Env) => Awaitable<Secrets>, env: Env): Promise<Secrets> {
  try {
    return await secret(env);
  } catch (cause) {
    if (env !== undefined) throw cause;
    const hint = "If it reads `env`, pass that on: stamp(mail, payload, { env }), or read(mail, { env }).";
    throw new PosternError("missing_secret", "The `secret` function of replies failed.", { status: 503, hint, cause });
  }
}

function checkOptions({
  domain,
  prefix = "reply",
  maxAgeDays = 30,
}: Omit<RepliesOptions, "secret">): Omit<ReplySettings, "secret"> {
  if (maxAgeDays !== false && !(maxAgeDays > 0)) {
    throw new PosternError("configuration", `\`maxAgeDays\` is ${maxAgeDays}.`, {
      hint: "Give a number above 0, or false for tokens that never expire.",
    });
  }
  return { ...checkReplyAddress(prefix, domain), maxAgeSeconds: (maxAgeDays || Infinity) * 86_400 };
}
