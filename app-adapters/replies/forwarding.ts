import { concat, fromUtf8, utf8 } from "../../core/lib/bytes.js";
import { base64url, fromBase64url, hex } from "../../core/lib/encoding.js";
import type { Secrets } from "../../core/lib/secrets.js";
import { canonicalAddress, toAddress } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";
import { type AddressInput, type NamedAddress, requireAddress } from "../../core/send/addresses.js";
import { checkProof, type ProofSize, prove } from "./proof.js";
import { automaticHeaders } from "./robots.js";
import { checkToken, isOlderThan, packTime, requireSecrets, TIME_BYTES, type Token, unpackTime } from "./token.js";

export interface ForwardingCheckOptions {
  secret: Secrets;
}

export interface ProbeOptions {
  /** Your customer's address, such as `support@their-company.com`. */
  address: string;
  /** The address of yours that they should have forwarded it to. A probe that arrives elsewhere is invalid. */
  forwardsTo: string;
  from: AddressInput;
}

export interface Probe {
  from: NamedAddress;
  to: string;
  subject: string;
  text: string;
  headers: Record<string, string>;
}

/** `"rewritten"`: mail gets through, but with another From, so you would not see who wrote it. */
export type ProbeResult =
  { status: "verified" | "expired" | "rewritten"; address: string } | { status: "invalid"; address?: undefined };

export interface ForwardingCheck {
  /** A message to send to the `+verify` form of the address. */
  probe(options: ProbeOptions): Promise<Probe>;
  /** What a probe that has come back shows. Undefined for other mail, so it also serves as a mailbox's matcher. */
  match(mail: Mail): Promise<ProbeResult | undefined>;
}

const MAX_AGE_SECONDS = 30 * 60;
const HEADER = "X-Postern-Forwarding-Check";
const LABEL = "Forwarding check";
/** Only a token's shape will do: a person's mail that merely has the label belongs to another mailbox. */
const IN_SUBJECT = new RegExp(String.raw`${LABEL} \[([\w -]{1,450}\.[\da-f ]{40,50})\]`);
const PROOF: ProofSize = { mac: 10, seal: 10 };

/**
 * Proves, with nothing stored, that a customer's address forwards to yours.
 *
 * @example
 * const forwarding = createForwardingCheck({ secret: process.env.CLOUDFLARE_REPLY_SECRET });
 * await sender.send(await forwarding.probe({ address: "help@acme.com", forwardsTo: "acme@in.example.com", from }));
 * inbox.mailbox(forwarding.match, (mail, { status, address }) => console.log(address, status));
 */
export function createForwardingCheck({ secret }: ForwardingCheckOptions): ForwardingCheck {
  return {
    probe: (options) => writeProbe(options, secret),
    match: (mail) => readProbe(mail, secret),
  };
}

async function writeProbe(options: ProbeOptions, secret: Secrets): Promise<Probe> {
  const from = requireAddress(options.from, "from");
  const { address } = requireAddress(options.address, "address");
  const forwardsTo = requireAddress(options.forwardsTo, "forwardsTo").address;
  const body = base64url(concat([packTime(Date.now()), utf8(canonicalAddress(address))]));
  const proof = await prove(
    requireSecrets(secret)[0],
    signedText(body, forwardsTo),
    canonicalAddress(from.address),
    PROOF,
  );
  const token = `${body}.${hex(proof)}`;
  const { local, domain } = toAddress(address);
  return {
    from,
    to: `${local}+verify@${domain}`,
    // A forwarder that writes a new message drops our header, but keeps the subject.
    subject: `${LABEL} [${token}]`,
    text: `This message checks that mail to ${address} is forwarded to ${forwardsTo}. You need not do anything.`,
    headers: { [HEADER]: token, ...automaticHeaders("auto-generated") },
  };
}

/** Some forwarders pass the tag on to the next address. */
const signedText = (body: string, forwardsTo: string): string =>
  `probe:${body}:${canonicalAddress(forwardsTo).replace("+verify@", "@")}`;

async function readProbe(mail: Mail, secret: Secrets): Promise<ProbeResult | undefined> {
  // A bounce or a person's answer repeats the subject, and shows nothing about forwarding.
  if (mail.kind !== "human" || /^(?:re|aw|sv|antw|odp|res|r) ?:/i.test(mail.subject)) return undefined;
  const text = mail.headers.get(HEADER) ?? IN_SUBJECT.exec(mail.subject)?.[1];
  if (text === undefined) return undefined;

  const token = parseProbeToken(text.replace(/\s/g, ""), mail.envelope?.to ?? "");
  const check = token && (await checkToken(token, secret, canonicalAddress(mail.from.address)));
  if (!token || check === "forged") return { status: "invalid" };
  if (isOlderThan(MAX_AGE_SECONDS, token)) return { status: "expired", address: token.payload };
  return { status: check === "genuine" ? "verified" : "rewritten", address: token.payload };
}

function parseProbeToken(text: string, arrivedAt: string): (Token & { payload: string }) | undefined {
  const [, body, proof] = /^([\w-]{1,400})\.([\da-f]{40})$/.exec(text) ?? [];
  const bytes = body && fromBase64url(body);
  if (!body || !proof || !bytes) return undefined;
  return {
    payload: fromUtf8(bytes.subarray(TIME_BYTES)),
    issuedAt: unpackTime(bytes),
    check: (secret, from) => checkProof(secret, signedText(body, arrivedAt), from, PROOF, proof),
  };
}
