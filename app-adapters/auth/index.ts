export type { ResolveTxt } from "../../core/auth/dns.js";
export { dnsOverHttps } from "../../core/auth/dns-over-https.js";
export type { Verification } from "../../core/auth/verify.js";
export { requireProvenSender, type VerifySenderOptions, verifySender } from "./verify-sender.js";
