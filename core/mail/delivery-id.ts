import { sha256Hex } from "../lib/crypto.js";
import { headerFields } from "./headers/block.js";

const TRACE_HEADER = /^(?:received|received-spf|return-path|authentication-results|arc-.*|x-cf-.*)$/i;
const IDENTIFYING_HEADER = /^(?:message-id|date)$/i;

/**
 * Where the part of a message begins that stays the same when it is redelivered. A message with neither Message-ID
 * nor Date counts whole: its trace headers are all that tells two alerts with the same text apart.
 */
export function stableOffset(raw: Uint8Array): number {
  let offset: number | undefined;
  for (const { name, start } of headerFields(raw)) {
    if (!TRACE_HEADER.test(name)) offset ??= start;
    if (IDENTIFYING_HEADER.test(name)) return offset ?? 0;
  }
  return 0;
}

/** Names one message to one recipient, however often it is delivered. */
export async function deliveryId(recipient: string, raw: Uint8Array): Promise<string> {
  const digest = await sha256Hex(raw.subarray(stableOffset(raw)));
  return (await sha256Hex(`${recipient.toLowerCase()}\n${digest}`)).slice(0, 32);
}
