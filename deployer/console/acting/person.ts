// What someone who erases or exports a person needs to know first.

import { type AnyRecord, recipientsOf } from "../../../core/admin/sent.js";
import { unlessGone } from "../../../core/client/api.js";
import type { AdminClient } from "../../../core/client/client.js";
import { bareAddress, identityOf, toAddress } from "../../../core/mail/address.js";
import { selectWithSent } from "../../stored/selection.js";

/** A few of a person's +tags are enough to show that there are some. */
const [MOST_LISTED, MOST_READ] = [200, 10];

const sendersOf = ({ from, envelope }: AnyRecord): string[] => [from, envelope.from].map(identityOf);
const addresseesOf = (record: AnyRecord): string[] => recipientsOf(record).map(identityOf);

export function relationTo(person: string, record: AnyRecord): string {
  if (sendersOf(record).includes(identityOf(bareAddress(person)))) return "from them";
  if (!addresseesOf(record).includes(identityOf(bareAddress(person)))) return "with them only in copy";
  return record.direction === "sent" ? "that you sent to them" : "to them";
}

/** The addresses that differ from a person's only in their +tag, and have mail besides that which is `taken`. */
export async function tagsLeft(admin: AdminClient, person: string, taken: AnyRecord[]): Promise<string[]> {
  const { address, local, tag, domain } = toAddress(identityOf(bareAddress(person)));
  const isTheirs = (other: string): boolean =>
    other !== address && toAddress(other).local === local && toAddress(other).domain === domain;
  const searches = tag ? [`${local}+`, `${local}@${domain}`] : [`${local}+`];
  const found = await Promise.all(searches.map((search) => selectWithSent(admin, { search, limit: MOST_LISTED })));
  const takenIds = new Set(taken.map(({ id }) => id));

  const [tags, unexplained] = [new Set<string>(), [] as string[]];
  for (const record of found.flatMap(({ messages }) => messages).filter(({ id }) => !takenIds.has(id))) {
    const theirs = [...sendersOf(record), ...addresseesOf(record)].filter(isTheirs);
    for (const each of theirs) tags.add(each);
    if (theirs.length === 0 && record.stored) unexplained.push(record.id);
  }
  // A record does not show who was copied.
  for (const id of unexplained.slice(0, MOST_READ)) {
    const mail = await admin.read(id).catch(unlessGone);
    const named = mail ? [...mail.to, ...mail.cc, ...mail.replyTo] : [];
    for (const each of named.map((one) => identityOf(one.address)).filter(isTheirs)) tags.add(each);
  }
  return [...tags];
}
