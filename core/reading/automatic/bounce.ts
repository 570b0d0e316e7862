import { fromUtf8, KiB } from "../../lib/bytes.js";
import { oneLine, truncate } from "../../lib/text.js";
import { bareAddress } from "../../mail/address.js";
import { cleanText } from "../../mail/charset.js";
import type { Bounce } from "../../mail/mail.js";
import type { Attachment } from "../../mail/mime/attachment.js";
import { aliasIn, failedAddressesIn } from "./failed-addresses.js";

type Recipient = Bounce["recipients"][number];

/** Room for a thousand recipients. */
const LONGEST_REPORT = 256 * KiB;
/** A server says what went wrong at the top. The rest is the returned message. */
const LONGEST_NOTICE = 16 * KiB;

const LONGEST_DIAGNOSTIC = 1000;

const STATUS = /(?<![\d.])[245]\.\d{1,3}\.\d{1,3}(?!\.?\d)/;
const RETURNED_MESSAGE =
  /^[ \t>|]{0,8}(?:received|return-path|message-id|dkim-signature):|^[ \t|]{0,8}-{2}.{0,40}(?:original message|copy of the|message header|unsent message|returned message)/im;
const MAIL_FAILURE =
  /\b[45][0-5]\d[ -]+#?[45]\.\d|\b55[0-4][ :-]|smtp|(?:unknown|invalid|no such) (?:user|mailbox)|(?:user|mailbox|host) (?:is )?(?:unknown|not found|full|unavailable)|over quota|quota exceeded|(?:message|e?-?mail)\b.{0,80}(?:not|n't|unable to) (?:be |been )?(?:deliver|reach)|(?:not|unable to|failed to) deliver.{0,20}(?:message|mail)|following (?:recipient|address)[^@]{0,80}@|message follows/i;
/** A server's refusal, the same in every language. A phone number or a price is not one. */
const REFUSAL =
  /(?<![\w.+-])[45][0-5]\d[ -]+#?[45]\.\d{1,3}\.\d|(?:^|[:(<>"] ?)[ \t]{0,8}5[05][0-4][ :-]+[a-z<]|[(#][45]\.[0-7]\.\d{1,3}\b/im;
const STILL_TRYING =
  /\bdelay(?:ed)?\b|warning (?:message )?only|only a (?:temporary|warning)|^warning:|still (?:being|trying|undelivered)|(?:will|to) (?:keep trying|continue|retry|be retried)|not (?:yet been|been delivered yet)|verzöger|retard|retras|ritard|vertraag|atras|задерж|遅延|延迟/im;
const GAVE_UP =
  /permanent|given? up|giving up|gave up|expired|too long|no (?:further|more) (?!action)|not (?:be )?(?:retr|try again)/i;
/** A warning tells what may happen: "You will be told if it fails permanently." */
const YET_TO_COME = /\b(?:if|unless|until|before|eventually|will (?:give|expire))\b[^.]{0,160}/gi;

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
  const isDelayed = warnsOfDelay(notice(text));
  for (const group of recipientGroups(report)) {
    const addresses = [group.get("final-recipient"), group.get("original-recipient")].map(reportedAddress);
    // The final recipient may be a file or a program that an alias leads to.
    const address = addresses.find((candidate) => /^[^/|].*@/.test(candidate)) ?? addresses.find(Boolean);
    if (!address) continue;
    const status = STATUS.exec(`${group.get("status")} ${group.get("diagnostic-code")}`)?.[0];
    const stated = group.get("action") ?? "";
    const action = /^delay/i.test(stated) ? "delayed" : actionOf(!stated && isDelayed, status);
    const diagnostic = toDiagnostic(group.get("diagnostic-code")?.replace(/^[\w-]{1,32} ?;/, ""));
    // A plus sign may still be escaped as it was in SMTP (RFC 3461, 4).
    const original = addresses[1]?.replace(/\+2B/g, "+");
    const recipient: Recipient = { address, ...aliasOf(address, original), status, action, diagnostic };
    (/^(?:deliver|relayed|expanded)/i.test(stated) ? reached : failed).push(recipient);
  }
  return { failed, reached };
}

const aliasOf = (address: string, original = ""): Pick<Recipient, "originalAddress"> =>
  original.includes("@") && original.toLowerCase() !== address.toLowerCase() ? { originalAddress: original } : {};

/** A status of 4.x.x does not show a delay, since a server that gives up reports the last one that it saw. */
const warnsOfDelay = (words: string): boolean =>
  STILL_TRYING.test(words) && !GAVE_UP.test(words.replace(YET_TO_COME, ""));

const actionOf = (isDelayed: boolean, status: string | undefined): "delayed" | "failed" =>
  isDelayed && !status?.startsWith("5") ? "delayed" : "failed";

const toDiagnostic = (words = ""): string | undefined =>
  truncate(oneLine(words.slice(0, 2 * LONGEST_DIAGNOSTIC)).replace(/ {2,}/g, " "), LONGEST_DIAGNOSTIC) || undefined;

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

export const quotesRefusal = (text: string): boolean => REFUSAL.test(notice(text));

/** The paragraph from the server's refusal on, or else what follows the address that `passage` starts with. */
function reasonIn(passage: string): string | undefined {
  const refusal = REFUSAL.exec(passage)?.index;
  const start = refusal === undefined ? passage.search(/[\s>:]|$/) : passage.lastIndexOf("\n", refusal + 1) + 1;
  const [paragraph = ""] = passage
    .slice(start)
    .replace(/^(?:\S*@[^\s>:]*)?[>:) ]*\n?/, "")
    .split(/\n\s*\n/, 1);
  return /\p{L}/u.test(paragraph) ? toDiagnostic(paragraph) : undefined;
}

/**
 * The recipients of a home-made bounce: those that its headers list, or else the addresses in the server's notice,
 * each with the status code and the reason that follow it. `others` are known not to be among them.
 */
export function readNotice(
  subject: string,
  text: string,
  listed: readonly string[],
  others: readonly string[],
): Recipient[] {
  const top = notice(text);
  const mentions = failedAddressesIn(top, listed, others);

  // A server repeats the address in its reason, so a passage goes on until another recipient is named.
  const passages = new Map(listed.map((address) => [address.toLowerCase(), { address, passage: "" }]));
  for (const [position, { 0: address, index }] of mentions.entries()) {
    const found = passages.get(address.toLowerCase()) ?? { address, passage: "" };
    found.passage += top.slice(index, mentions[position + 1]?.index);
    passages.set(address.toLowerCase(), found);
  }
  // The subject may repeat that of the returned message, which can be about any delay.
  const isDelayed = warnsOfDelay(
    `${subject.slice(0, LONGEST_DIAGNOSTIC).replace(/:.*/, ":")}\n${top.replace(/^[ \t]*subject:.*/gim, "")}`,
  );
  const whole = passages.size === 1 ? top : "";
  return [...passages.values()].map(({ address, passage }) => {
    const status = (STATUS.exec(passage) ?? STATUS.exec(whole))?.[0];
    const diagnostic = reasonIn(REFUSAL.test(whole) && !REFUSAL.test(passage) ? whole : passage);
    return {
      address,
      ...aliasOf(address, aliasIn(passage)),
      status,
      action: actionOf(isDelayed, status),
      diagnostic,
    };
  });
}
