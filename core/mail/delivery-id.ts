// docs/reference/protocol.md specifies this. Two deliveries that share an id lose one, so in doubt they get two.
import { fromUtf8 } from "../lib/bytes.js";
import { sha256Hex } from "../lib/crypto.js";
import { headerFields, unbroken } from "./headers/block.js";

const TRACE_HEADER = /^(?:received|received-spf|return-path|authentication-results|arc-.*|x-cf-.*)$/i;
const RECEIVED_FOR = /\bfor(?:\s*<([^<>]+)>|\s+([^\s<>;,()@]+@[^\s<>;,()]+))/gi;

/** Names one message to one recipient, however often it is delivered. */
export async function deliveryId(recipient: string, raw: Uint8Array): Promise<string> {
  const ours = recipient.toLowerCase();
  const { offset, forwardedFor } = traceOf(raw);
  const others = [...new Set(forwardedFor)].filter((address) => address !== ours).sort();
  return (await sha256Hex([ours, await sha256Hex(raw.subarray(offset)), ...others].join("\n"))).slice(0, 32);
}

/**
 * The headers on top, which are new each time a message is redelivered: where they end, and whom they say it was for.
 * Those addresses are all that tells apart the copies of one message that two people forwarded. With no Message-ID
 * nothing is left out, since two alerts from a device may differ in nothing else.
 */
function traceOf(raw: Uint8Array): { offset: number; forwardedFor: string[] } {
  const trace = { offset: 0, forwardedFor: [] as string[] };
  for (const { name, value, start, end } of unbroken(headerFields(raw))) {
    if (/^message-id$/i.test(name)) {
      if (/[^\s<>]/.test(value)) return trace;
      break;
    }
    if (start !== trace.offset || !TRACE_HEADER.test(name)) continue;
    trace.offset = end;
    if (!/^received$/i.test(name)) continue;
    for (const [, bracketed, bare = ""] of fromUtf8(raw.subarray(start, end)).matchAll(RECEIVED_FOR)) {
      trace.forwardedFor.push((bracketed ?? bare).toLowerCase());
    }
  }
  return { offset: 0, forwardedFor: [] };
}
