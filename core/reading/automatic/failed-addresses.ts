// Tells the addresses that failed from the others that a server's notice names.

const ADDRESS = /(?<![\w.+=%-]|\w')\w[\w.+=%'-]{0,63}@[a-z\d-]{1,63}(?:\.[a-z\d-]{1,63}){1,8}/gi;
/** What stands before an address that did not fail: the sender's, an id, or where to get help. */
const OTHER_ROLE =
  /(?:^\W*from|(?:mail|message|sent|received|expanded|generated)\W+from|sender|reply-to|message-id|contact|\b(?:assistance|questions|for help)\b[^.:@]*)\W{0,4}$/i;
const REACHED =
  /(?<!no )(?:message|mail|it) (?:was|has been) (?:successfully )?delivered (?:successfully )?to\W{0,4}$/i;
/** A line in which a notice repeats the header of the message, with its folds. The first group is the label "To". */
const HEADER_LINE =
  /^[ \t>]{0,8}(?:(to|an|à|a|para|aan|till?|do|кому|宛先|收件人)|b?cc|kopie|копия|subject|betreff|objet|asunto|assunto|oggetto|onderwerp|ämne|emne|temat|тема|件名|主题)\s?[:：].*(?:(?<=[,;] ?)\n.*){0,100}/gim;

/** The alias that led to an address, as Postfix, Sendmail and Exim name it in the passage about that address. */
export const aliasIn = (passage: string): string | undefined =>
  /\((?:ultimately )?(?:expanded|generated) from:? <?([^\s<>()@]{1,64}@[^\s<>()]{1,255})/i.exec(passage)?.[1];

const lowerCased = (addresses: readonly string[]): Set<string> => new Set(addresses.map((one) => one.toLowerCase()));

/** Each mention of one. If the bounce's headers have `listed` any, those are all. `others` are known not to be among them. */
export function failedAddressesIn(
  notice: string,
  listed: readonly string[],
  others: readonly string[],
): RegExpExecArray[] {
  const [wanted, unwanted] = [lowerCased(listed), lowerCased(others)];
  const all = [...notice.matchAll(ADDRESS)];
  if (wanted.size > 0) return all.filter(([address]) => wanted.has(address.toLowerCase()));
  const mentions = all.filter((mention) => !unwanted.has(mention[0].toLowerCase()) && !hasOtherRole(mention));

  // "To:" alone is a notice's own label. Beside a subject or copies, it lists everyone whom the message went to.
  const lines = [...notice.matchAll(HEADER_LINE)];
  if (lines.every(([, to]) => to)) return mentions;
  const lineOf = ({ index: at }: RegExpExecArray): RegExpExecArray | undefined =>
    lines.find(({ 0: line, index }) => at >= index && at < index + line.length);
  const named = mentions.filter((mention) => !lineOf(mention));
  if (named.length > 0) return named;
  const addressed = mentions.filter((mention) => lineOf(mention)?.[1]);
  return lowerCased(addressed.map(([address]) => address)).size === 1 ? addressed : [];
}

function hasOtherRole({ 0: address, index, input }: RegExpExecArray): boolean {
  // The words before it on its line, or else those of the line above.
  const before = input.slice(Math.max(0, index - 80), index).replace(/^.*\n(?=.*\w)/s, "");
  const after = input.slice(index + address.length, index + address.length + 8);
  const isSender = /from\W{0,4}$/i.test(before) && /^\W{0,4}to\b/i.test(after);
  return isSender || /^(?:postmaster|mailer-daemon)@/i.test(address) || OTHER_ROLE.test(before) || REACHED.test(before);
}
