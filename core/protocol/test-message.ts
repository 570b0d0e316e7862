// The message that `postern doctor --send` follows. The Worker gives it to no mailbox, so its mark must be of no use
// on any other message: it covers the recipient, the author, the subject and the time, and the body is fixed.
import { fromUtf8, KiB } from "../lib/bytes.js";
import { hmac, timingSafeEqual } from "../lib/crypto.js";
import { hex } from "../lib/encoding.js";
import { canonicalAddress } from "../mail/address.js";
import { type Auth, readAuth } from "../mail/headers/auth.js";
import { findHeader, headerFields, mailDate } from "../mail/headers/block.js";
import { summarize } from "../mail/summary.js";
import type { Diagnosis } from "./diagnose.js";
import { TOLERANCE_SECONDS } from "./wire.js";

const MARK = "X-Postern-Test";
/** One short line of ASCII, which no mail server has a reason to encode or fold. */
const BODY = "This is a test from postern doctor. It needs no answer.";
/** A large test has this line over and over above its body, which takes it past the size at which mail is offloaded. */
const FILLER = "This line makes the test large enough to be handed to the offload object.";
const FILLER_LINES = 4000;
const LARGEST = 325 * KiB;

export interface ArrivedHeaders {
  /** Their names, in order. */
  headers: string[];
  auth: Pick<Auth, "spf" | "dkim" | "dmarc">;
}

/** What the Worker logs of a test message. */
export interface TestReport extends ArrivedHeaders {
  id: string;
  /** Why the policy would have turned it away, had it been other mail. */
  policy?: string | undefined;
  /** Left out when the target takes no probe. */
  app?: Diagnosis | undefined;
}

interface Marked {
  id: string;
  seconds: string;
  to: string;
  authors: string[];
  subject: string;
}

/** The signed text opens with a bracket, as that of no request does. */
const proofOf = async (secret: string, { id, seconds, to, authors, subject }: Marked): Promise<string> =>
  hex(await hmac(secret, JSON.stringify([MARK, id, seconds, [to, ...authors].map(canonicalAddress), subject])));

/** `id` is hexadecimal. The sending API adds the Message-ID. */
export async function writeTestMessage(
  secret: string,
  { id, from, to, now, isLarge }: { id: string; from: string; to: string; now: number; isLarge?: boolean | undefined },
): Promise<string> {
  const [seconds, subject] = [String(Math.floor(now / 1000)), `Postern test ${id}`];
  const proof = await proofOf(secret, { id, seconds, to, authors: [from], subject });
  const fields = [`From: ${from}`, `To: ${to}`, `Subject: ${subject}`, `${MARK}: ${id}.${seconds}.${proof}`];
  const unsigned = [`Date: ${mailDate(new Date(now))}`, "Auto-Submitted: auto-generated"];
  const type = ["MIME-Version: 1.0", "Content-Type: text/plain; charset=us-ascii"];
  const filler = Array(isLarge ? FILLER_LINES : 0).fill(FILLER);
  return [...fields, ...unsigned, ...type, "", ...filler, BODY, ""].join("\r\n");
}

/** The id of a genuine, fresh test message for this recipient. Undefined for all other mail. */
export async function testIdOf(secret: string, to: string, raw: Uint8Array, now: number): Promise<string | undefined> {
  // Every message comes this way, and nearly all leave here.
  if (raw.length > LARGEST || !fromUtf8(raw.subarray(-2 * BODY.length)).includes(BODY)) return undefined;
  const fields = [...headerFields(raw)];
  const isWhole = fields.every(({ start }, index) => start === (fields[index - 1]?.end ?? 0));
  if (
    !isWhole ||
    fromUtf8(raw.subarray(fields.at(-1)?.end))
      .replaceAll(FILLER, "")
      .trim() !== BODY
  )
    return undefined;

  const [id = "", seconds = "", proof = ""] =
    findHeader(fields, MARK.toLowerCase())?.replace(/\s/g, "").split(".") ?? [];
  const isFresh = Math.abs(now / 1000 - Number(seconds)) <= TOLERANCE_SECONDS;
  const { authors, subject } = summarize(fields);
  return isFresh && timingSafeEqual(await proofOf(secret, { id, seconds, to, authors, subject }), proof)
    ? id
    : undefined;
}

export function readHeaders(raw: Uint8Array): ArrivedHeaders {
  const fields = [...headerFields(raw)];
  const { spf, dkim, dmarc } = readAuth(fields);
  return { headers: fields.map(({ name }) => name), auth: { spf, dkim, dmarc } };
}
