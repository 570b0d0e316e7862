import { fromUtf8, KiB } from "../../lib/bytes.js";
import { bareAddress } from "../address.js";
import { cleanText } from "../charset.js";
import type { Bounce } from "../mail.js";
import type { Attachment } from "../mime/attachment.js";

type Recipient = Bounce["recipients"][number];

/** Room for a thousand recipients. */
const LONGEST_REPORT = 256 * KiB;
/** A server says what went wrong at the top. The rest is the returned message. */
const LONGEST_NOTICE = 16 * KiB;

const STATUS = /(?<![\d.])[245]\.\d{1,3}\.\d{1,3}(?!\.?\d)/;
const ADDRESS = /(?<![\w.+=%'-])\w[\w.+=%'-]{0,63}@[a-z\d-]{1,63}(?:\.[a-z\d-]{1,63}){1,8}/gi;
const RETURNED_MESSAGE =
  /^[ \t>|]{0,8}(?:received|return-path|message-id|dkim-signature):|^[ \t|]{0,8}-{2}.{0,40}(?:original message|copy of the|message header|unsent message|returned message)/im;
const SENDER_OR_HELP = /(?:from|sender|contact|reply-to|message-id)\W{0,4}$/i;
const MAIL_FAILURE =
  /\b[45][0-5]\d[ -]+#?[45]\.\d|\b55[0-4][ :-]|smtp|(?:unknown|invalid|no such) (?:user|mailbox)|(?:user|mailbox|host) (?:is )?(?:unknown|not found|full|unavailable)|over quota|quota exceeded|(?:message|e?-?mail)\b.{0,80}(?:not|n't|unable to) (?:be |been )?(?:deliver|reach)|(?:not|unable to|failed to) deliver.{0,20}(?:message|mail)|following (?:recipient|address)[^@]{0,80}@|message follows/i;

/**
 * The recipients of a standard report (RFC 3464), apart by whether the message reached them. Some servers put the
 * report in the text, and not in a part of its own.
 */
export function readReport(
  attachments: readonly Attachment[],
  text: string,
): { failed: Recipient[]; reached: Recipient[] } {
  const part = attachments.find(({ contentType }) => /^message\/(?:global-)?delivery-status$/.test(contentType));
  const report = part ? cleanText(fromUtf8(part.content.subarray(0, LONGEST_REPORT))) : text.slice(0, LONGEST_REPORT);
  const [failed, reached]: [Recipient[], Recipient[]] = [[], []];
  for (const group of recipientGroups(report)) {
    const addresses = [group.get("final-recipient"), group.get("original-recipient")].map(reportedAddress);
    // The final recipient may be a file or a program that an alias leads to.
    const address = addresses.find((candidate) => /^[^/|].*@/.test(candidate)) ?? addresses.find(Boolean);
    if (!address) continue;
    const status = STATUS.exec(`${group.get("status")} ${group.get("diagnostic-code")}`)?.[0];
    (/^(?:deliver|relayed|expanded)/i.test(group.get("action") ?? "") ? reached : failed).push({ address, status });
  }
  return { failed, reached };
}

const reportedAddress = (value = ""): string => bareAddress(value.slice(value.indexOf(";") + 1));

/** A blank line should part one recipient from the next. Where it is missing, a field that repeats does. */
function recipientGroups(report: string): Map<string, string>[] {
  const groups: Map<string, string>[] = [];
  const fields = /^(?:((?:final|original)-recipient|action|status|diagnostic-code) ?:(.*))?$/gim;
  let [group, afterBlank] = [new Map<string, string>(), false];
  for (const [, label, value = ""] of report
    .replace(/\r/g, "")
    .replace(/\n[ \t]+(?=\S)/g, " ")
    .matchAll(fields)) {
    const name = label?.toLowerCase();
    if (name) {
      if (group.has(name) || (afterBlank && group.has("status"))) group = new Map();
      if (group.size === 0) groups.push(group);
      group.set(name, value.trim());
    }
    afterBlank = !name;
  }
  return groups;
}

function notice(text: string): string {
  const top = text.slice(0, LONGEST_NOTICE);
  return top.slice(0, RETURNED_MESSAGE.exec(top)?.index);
}

/** Whether the text speaks of mail that could not be delivered, and not of parcels. */
export const describesFailure = (text: string): boolean => MAIL_FAILURE.test(notice(text));

/**
 * The recipients of a home-made bounce: those that its headers list, or else the addresses in the server's notice,
 * each with the first status code that follows it. `others` are known not to be among them.
 */
export function readNotice(text: string, listed: readonly string[], others: readonly string[]): Recipient[] {
  const top = notice(text);
  const lower = (addresses: readonly string[]): Set<string> => new Set(addresses.map((one) => one.toLowerCase()));
  const [wanted, unwanted] = [lower(listed), lower(others)];
  const mentions = [...top.matchAll(ADDRESS)].filter(({ 0: address, index }) =>
    wanted.size > 0
      ? wanted.has(address.toLowerCase())
      : !unwanted.has(address.toLowerCase()) &&
        !/^(?:postmaster|mailer-daemon)@/i.test(address) &&
        !SENDER_OR_HELP.test(top.slice(Math.max(0, index - 20), index)),
  );

  const recipients = new Map<string, Recipient>(
    listed.map((address) => [address.toLowerCase(), { address, status: undefined }]),
  );
  for (const [position, { 0: address, index }] of mentions.entries()) {
    const recipient = recipients.get(address.toLowerCase()) ?? { address, status: undefined };
    recipient.status ??= STATUS.exec(top.slice(index, mentions[position + 1]?.index))?.[0];
    recipients.set(address.toLowerCase(), recipient);
  }
  const [only, second] = recipients.values();
  if (only && !second) only.status ??= STATUS.exec(top)?.[0];
  return [...recipients.values()];
}
