// Which addresses can be made, and whose a recipient's mail is. Pure. Addresses come in their canonical form.
import { DEFAULT_TARGET, isManaged, type Target } from "../../../../core/config/targets.js";
import { canonicalAddress, isWithin, toAddress } from "../../../../core/mail/address.js";
import type { Settings } from "../../../settings.js";

/** The address itself, and each that it extends: `a+b+c@x` gives `a+b@x` and `a@x` too. */
export function stemsOf(address: string): string[] {
  const at = address.lastIndexOf("@");
  const [local, domain] = [address.slice(0, at), address.slice(at)];
  // No address is longer, so nothing is lost by looking no further. A leading plus belongs to the name.
  const pluses = [...local.slice(0, LONGEST_LOCAL_PART + 1).matchAll(/(?!^)\+/g)];
  return [address, ...pluses.map(({ index }) => local.slice(0, index) + domain)];
}

const LONGEST_LOCAL_PART = 64;

/** Whether an address is the other, or the other with a further +tag. */
export const isUnder = (address: string, other: string | undefined): boolean => stemsOf(address).includes(other ?? "");

/** Replies belong to the app, and never to a managed address. */
export const needsOwner = (recipient: string, target: Target, { named }: Settings): boolean =>
  isManaged(target) && !isUnder(canonicalAddress(recipient), named.reply_address);

/** Why the configuration does not let this address be made, and what to do about it. */
export function objectionTo(address: string, { targetFor, named }: Settings): string | undefined {
  const { addresses = [], catch_all = [], send_from = "", reply_address = "" } = named;
  if (isUnder(address, reply_address) || isUnder(reply_address, address)) {
    return `${address} would own the replies to reply_address. Choose another.`;
  }
  if (isUnder(send_from, address)) return `${address} would own the mail of send_from. Choose another.`;

  const target = targetFor(address);
  if (!isManaged(target)) {
    const where = target.name === DEFAULT_TARGET ? "the environment's" : `the target ${target.name}'s`;
    return `No managed target would get mail for ${address}. In postern.toml, set managed = true beside ${where} url, pull or keep, or add a target that has it, and deploy.`;
  }
  // With no routes in the file they were made in another way, and the Worker cannot know them.
  const { local, domain } = toAddress(address);
  // A zone's catch-all also takes the mail of its routed subdomains.
  const isRouted =
    catch_all.some((zone) => isWithin(domain, zone)) || addresses.some((routed) => isUnder(address, routed));
  if (isRouted || addresses.length + catch_all.length === 0) return undefined;
  return `No mail for ${address} is routed to the Worker. In postern.toml, add ${local}@${domain} to addresses, or ${domain} to catch_all, and deploy.`;
}
