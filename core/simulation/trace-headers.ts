import { randomHex } from "../lib/crypto.js";
import { oneLine } from "../lib/text.js";
import { canonicalDomain, type Envelope, toAddress } from "../mail/address.js";
import { headerFields, mailDate } from "../mail/headers/block.js";

/** What local mode and the test kit claim that their checks found. They make none. */
export interface SimulatedChecks {
  spf: string;
  dkim: string;
  dmarc: string;
  clientIp: string;
  spamScore: number;
  /** The default is the domain of the From address. */
  signingDomain?: string | undefined;
}

export const PASSING: SimulatedChecks = {
  spf: "pass",
  dkim: "pass",
  dmarc: "pass",
  clientIp: "127.0.0.1",
  spamScore: 0,
};

interface Trace {
  envelope: Envelope;
  helo: string;
  /** The address in the From header. */
  author: string;
  checks: SimulatedChecks;
}

/** The comment that tells a simulated block from a real one. */
const SIMULATED = "(mx.cloudflare.net: simulated by Postern)";

/** The sender chooses these words, and they must not be able to add a result. */
const token = (text: string): string => text.replace(/[^\w.@+=-]/g, "_");

/** The block that Email Routing puts in front of a message, less the ARC seal, which `signAsTraced` adds. */
export function traceHeaders({ envelope, helo: givenHelo, author, checks }: Trace): string {
  const { spf, dkim, dmarc, clientIp, spamScore } = checks;
  const helo = token(givenHelo) || "localhost";
  const sender = token(envelope.from) || `postmaster@${helo}`;
  const domain = token(canonicalDomain(toAddress(author || sender).domain));
  const ip = clientIp.includes(":") ? `"${clientIp}"` : clientIp;
  const lines = [
    `Received: from ${helo} (${clientIp})`,
    `\tby cloudflare-email.net (cloudflare) id ${randomHex(6)}`,
    `\tfor <${oneLine(envelope.to).replace(/[<>]/g, "_")}>; ${mailDate(new Date())}`,
    `Received-SPF: ${spf} ${SIMULATED} receiver=mx.cloudflare.net;`,
    `\tclient-ip=${ip}; envelope-from="${sender}"; helo=${helo};`,
    "Authentication-Results: mx.cloudflare.net;",
    dkim === "none" ? "\tdkim=none;" : `\tdkim=${dkim} header.d=${checks.signingDomain ?? domain} header.s=local;`,
    `\tdmarc=${dmarc} header.from=${domain} policy.dmarc=none;`,
    `\tspf=none ${SIMULATED} smtp.helo=${helo};`,
    `\tspf=${spf} ${SIMULATED} smtp.mailfrom=${sender};`,
    `\tarc=none smtp.remote-ip=${ip}`,
    `X-CF-SpamH-Score: ${spamScore}`,
  ];
  return `${lines.join("\r\n")}\r\n`;
}

/** Whether a message has that block on top. */
export function isTraced(raw: Uint8Array): boolean {
  const [, spf] = headerFields(raw);
  return spf?.value.includes(SIMULATED) ?? false;
}
