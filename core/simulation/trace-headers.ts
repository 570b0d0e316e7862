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

/** Ends a comment, and tells a simulated block from a real one. */
const SIMULATED = "simulated by Postern)";

/**
 * The block that Email Routing puts in front of a message, less the ARC seal, which `signAsTraced` adds. What the
 * sender chose is repeated unescaped, as it may be there, so that it has the same effect on the results.
 */
export function traceHeaders({ envelope, helo: givenHelo, author, checks }: Trace): string {
  const { spf, dkim, dmarc, clientIp, spamScore } = checks;
  const helo = oneLine(givenHelo) || "localhost";
  const sender = oneLine(envelope.from) || `postmaster@${helo}`;
  const domain = oneLine(canonicalDomain(toAddress(author || sender).domain));
  const ip = clientIp.includes(":") ? `"${clientIp}"` : clientIp;
  const finding = spfFinding(spf, sender, clientIp);
  const lines = [
    `Received: from ${helo} (${clientIp})`,
    `\tby cloudflare-email.net (cloudflare) id ${randomHex(6)}`,
    `\tfor <${oneLine(envelope.to).replace(/[<>]/g, "_")}>; ${mailDate(new Date())}`,
    `Received-SPF: ${spf} (${finding}, ${SIMULATED}`,
    `\treceiver=mx.cloudflare.net; client-ip=${ip}; envelope-from="${sender}"; helo=${helo};`,
    "Authentication-Results: mx.cloudflare.net;",
    // An unsigned message gets no result. The reader knows this selector, and looks for no signature behind it.
    ...(dkim === "none" ? [] : [`\tdkim=${dkim} header.d=${checks.signingDomain ?? domain} header.s=local;`]),
    `\tdmarc=${dmarc} header.from=${domain} policy.dmarc=none;`,
    `\tspf=none (${spfFinding("none", `postmaster@${helo}`, clientIp)}) smtp.helo=${helo};`,
    `\tspf=${spf} (${finding}) smtp.mailfrom=${sender};`,
    `\tarc=none smtp.remote-ip=${ip}`,
    `X-CF-SpamH-Score: ${spamScore}`,
  ];
  return `${lines.join("\r\n")}\r\n`;
}

function spfFinding(result: string, sender: string, ip: string): string {
  if (result === "none") return `mx.cloudflare.net: no SPF records found for ${sender}`;
  const verb = result === "pass" ? "designates" : "does not designate";
  return `mx.cloudflare.net: domain of ${sender} ${verb} ${ip} as permitted sender`;
}

/** Whether a message has that block on top. */
export function isTraced(raw: Uint8Array): boolean {
  const [, spf] = headerFields(raw);
  return spf?.value.includes(SIMULATED) ?? false;
}
