// A Worker's `send_email` binding, which needs no token and names its fields and errors in its own way.
import { oneLine } from "../lib/text.js";
import type { NamedAddress } from "./addresses.js";
import { type CheckedMail, distinct } from "./message.js";
import { listIds } from "./references.js";
import { HINTS, noIdempotency, outcomeUnknown, SendError } from "./send-error.js";
import type { SendResult, Transport } from "./transport.js";

/** Typed loosely, so that it needs no Workers types and fits any version of them. */
interface Binding {
  send(message: never): Promise<unknown>;
}

export interface BindingAccess {
  /** A `send_email` binding, such as `env.EMAIL`. */
  binding: Binding | undefined;
}

export function bindingTransport({ binding }: BindingAccess): Transport {
  if (typeof binding?.send !== "function") {
    throw new SendError("configuration", "`binding` is not a send_email binding.", {
      hint: 'Add [[send_email]] with name = "EMAIL" to wrangler.toml, and pass env.EMAIL.',
    });
  }
  const submit = async (message: object, queued: string[]): Promise<SendResult> => {
    const answer = (await binding.send(message as never).catch(explain)) as { messageId?: string } | undefined;
    return { messageId: listIds(answer?.messageId)[0], delivered: [], queued, bounced: [], suppressed: [] };
  };
  return {
    send(mail, retry, options) {
      if (options?.idempotencyKey) throw noIdempotency();
      return retry(() => submit(fieldsOf(mail), distinct([...mail.to, ...mail.cc, ...mail.bcc])));
    },

    // The binding takes a raw message for one recipient at a time.
    async sendRaw({ from, recipients, raw }, retry, options) {
      if (options?.idempotencyKey) throw noIdempotency();
      const EmailMessage = await loadEmailMessage();
      const results: SendResult[] = [];
      for (const to of recipients) {
        const sending = retry(() => submit(new EmailMessage(from, to, new Blob([raw]).stream()), [to]));
        results.push(await sending.catch((error) => failPartway(error, recipients.slice(0, results.length))));
      }
      return { ...(results[0] as SendResult), queued: recipients };
    },
  };
}

type EmailMessageClass = new (from: string, to: string, raw: ReadableStream) => object;

async function loadEmailMessage(): Promise<EmailMessageClass> {
  // Only workerd has this module, so it is named in a way that other platforms' bundlers leave alone.
  const name = ["cloudflare", "email"].join(":");
  try {
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)).EmailMessage;
  } catch (cause) {
    const hint = "Elsewhere, create the sender with `accountId` and `apiToken`.";
    throw new SendError("configuration", "A binding sends raw mail only inside a Worker.", { hint, cause });
  }
}

const addressField = ({ name, address: email }: NamedAddress): object | string => (name ? { name, email } : email);

function fieldsOf({ from, to, cc, bcc, replyTo, subject, text, html, headers, attachments }: CheckedMail): object {
  const files = attachments.map(({ contentId, ...file }) =>
    contentId ? { ...file, contentId, disposition: "inline" } : { ...file, disposition: "attachment" },
  );
  return {
    from: addressField(from),
    to: to.map(addressField),
    subject,
    ...(cc.length > 0 && { cc: cc.map(addressField) }),
    ...(bcc.length > 0 && { bcc: bcc.map(addressField) }),
    ...(replyTo && { replyTo: addressField(replyTo) }),
    ...(text && { text }),
    ...(html && { html }),
    ...(Object.keys(headers).length > 0 && { headers }),
    ...(files.length > 0 && { attachments: files }),
  };
}

const REFUSALS: [name: RegExp, SendError["code"], hint: string][] = [
  [/^E_(?:RATE|DAILY)_LIMIT_EXCEEDED$/, "rate_limit", HINTS.rate],
  [/^E_SENDER_/, "configuration", HINTS.domain],
  [/^E_RECIPIENT_NOT_ALLOWED$/, "configuration", "Check the binding's allowed addresses, and the account's plan."],
  [/^E_RECIPIENT_PLAN_RESTRICTED$/, "configuration", "The free plan reaches only the account's verified addresses."],
  [/^E_EMAIL_SENDING_NOT_READY$/, "configuration", HINTS.domain],
  [/^E_ACCOUNT_SUSPENDED$/, "authentication", HINTS.suspended],
  [/^E_RECIPIENT_SUPPRESSED$/, "validation", "A recipient has bounced or complained before. Leave them out."],
  [/^E_CONTENT_TOO_LARGE$/, "validation", HINTS.size],
  [/^E_(?:VALIDATION_ERROR|FIELD_MISSING|TOO_MANY_|HEADER)/, "validation", HINTS.message],
];

function explain(cause: unknown): never {
  const { code: name, message: said } = (cause ?? {}) as { code?: string; message?: string };
  const message = `The send_email binding failed: ${oneLine(said ?? String(cause)).replace(/\.$/, "")}.`;
  const [, code, hint] = REFUSALS.find(([pattern]) => pattern.test(name ?? "")) ?? [];
  const details = { cloudflareCode: name, cause };
  throw code ? new SendError(code, message, { ...details, hint }) : outcomeUnknown("server", message, details);
}

function failPartway(error: unknown, reached: string[]): never {
  if (!(error instanceof SendError) || reached.length === 0) throw error;
  const { code, message, hint, cloudflareCode } = error;
  const details = { hint, cloudflareCode, maybeSent: true, cause: error };
  throw new SendError(code, `${message} It has already gone to ${reached.join(", ")}.`, details);
}
