import { stampedArrival } from "../../core/auth/cloudflare.js";
import type { ResolveTxt } from "../../core/auth/dns.js";
import { dnsOverHttps } from "../../core/auth/dns-over-https.js";
import { type Verification, verifyMessage } from "../../core/auth/verify.js";
import { isBytesOrText, toBytes } from "../../core/lib/bytes.js";
import { PosternError } from "../../core/lib/errors.js";
import type { Middleware } from "../inbox/router.js";
import { defer, reject } from "../inbox/verdict.js";

export interface VerifySenderOptions {
  /** The default asks Cloudflare's public resolver over HTTPS. `resolveTxt` from `node:dns/promises` fits too. */
  resolveTxt?: ResolveTxt | undefined;
  /** When to judge expiry. The default is the time in Cloudflare's `Received` header, or without one, now. */
  arrivedAt?: Date | undefined;
}

let defaultResolver: ResolveTxt | undefined;

/**
 * Checks a mail's DKIM signatures, its ARC chain and DMARC, and says whether the domain in From is proven. No message
 * and no DNS fault makes it throw.
 *
 * @example
 * const { proof, domain } = await verifySender(mail);
 * if (proof && domain === "example.com") await approve(mail);
 */
export async function verifySender(
  mail: { raw: Uint8Array },
  options: VerifySenderOptions = {},
): Promise<Verification> {
  if (!isBytesOrText(mail?.raw)) {
    throw new PosternError("validation", "verifySender takes a mail, with its `raw` bytes.", {
      hint: "Pass what a mailbox is given. For the bytes of a message, pass `{ raw }`.",
    });
  }
  checkOptions(options);
  const raw = toBytes(mail.raw);
  defaultResolver ??= dnsOverHttps();
  const { resolveTxt = defaultResolver, arrivedAt = stampedArrival(raw) ?? new Date() } = options;
  return verifyMessage(raw, { resolveTxt, arrivedAt });
}

/**
 * Middleware that lets mail through only when the domain in From is proven. It defers the mail when DNS fails, and
 * rejects the rest.
 *
 * @example
 * inbox.use(requireProvenSender());
 */
export function requireProvenSender(options?: Pick<VerifySenderOptions, "resolveTxt">): Middleware;
export function requireProvenSender(options: VerifySenderOptions = {}, next?: never): Middleware {
  checkOptions(next ?? options);
  return async (mail, next) => {
    const { proof, dmarc, problems } = await verifySender(mail, options);
    if (proof) return next();
    if (dmarc === "temperror") return defer(problems.join(" "));
    return reject("This address only takes mail whose sender is proven. Sign it with DKIM for the domain in From.");
  };
}

function checkOptions(options: VerifySenderOptions): void {
  // As middleware, either function would get `next` here and never call it, and so accept and drop all mail.
  if (typeof options !== "object" || options === null) {
    throw new PosternError("configuration", "The options for verifying a sender must be an object.", {
      hint: "Write `{ resolveTxt }` for a resolver, and `inbox.use(requireProvenSender())` for middleware.",
    });
  }
  const { resolveTxt, arrivedAt } = options;
  if (resolveTxt !== undefined && typeof resolveTxt !== "function") {
    throw new PosternError("configuration", "`resolveTxt` must be a function.", {
      hint: "For a server's URL, pass `dnsOverHttps(url)`.",
    });
  }
  if (arrivedAt !== undefined && !Number.isFinite(arrivedAt?.getTime?.())) {
    throw new PosternError("validation", "`arrivedAt` must be a valid Date.");
  }
}
