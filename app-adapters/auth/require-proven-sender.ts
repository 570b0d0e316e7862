import type { Middleware } from "../inbox/router.js";
import { defer, reject } from "../inbox/verdict.js";
import { checkOptions, type VerifySenderOptions, verifySender } from "./verify-sender.js";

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
