// DMARC's records and alignment, by the DNS tree walk: RFC 9989, 4.10.
import { isWithin } from "../mail/address.js";
import type { LookUp } from "./dns.js";
import { lastLabels } from "./tags.js";

interface DmarcRecord {
  domain: string;
  isStrict: boolean;
  /** `"y"` at a public suffix, and `"n"` at the top of an organisation. */
  psd: string | undefined;
}

/** After the name itself the walk skips to this many labels, so that it takes at most eight queries. */
const MAX_LABELS = 7;

const labelCount = (domain: string): number => domain.split(".").length;

async function recordAt(domain: string, lookUp: LookUp): Promise<DmarcRecord | undefined> {
  const [text, ...others] = (await lookUp(`_dmarc.${domain}`)).filter((each) =>
    /^[vV]\s*=\s*DMARC1\s*(;|$)/.test(each),
  );
  if (!text || others.length > 0) return undefined;
  // Unlike a signature, a record outlives a slip in one of its tags.
  const tag = (name: string): string | undefined => RegExp(`;\\s*${name}\\s*=\\s*(\\w+)`).exec(text.toLowerCase())?.[1];
  return { domain, isStrict: tag("adkim") === "s", psd: tag("psd") };
}

/** The records from a domain upwards, and the organisational domain that they give it. */
async function walk(domain: string, lookUp: LookUp): Promise<{ records: DmarcRecord[]; organisation: string }> {
  const records: DmarcRecord[] = [];
  for (let labels = labelCount(domain); labels > 0; labels = Math.min(labels - 1, MAX_LABELS)) {
    const record = await recordAt(lastLabels(domain, labels), lookUp);
    if (record) records.push(record);
    if (record?.psd === "y") return { records, organisation: lastLabels(domain, labels + 1) };
    if (record?.psd === "n") break;
  }
  return { records, organisation: records.at(-1)?.domain ?? domain };
}

/** The record that applies: the domain's own, or its organisation's, or its public suffix's. */
export async function findRecord(domain: string, lookUp: LookUp): Promise<DmarcRecord | undefined> {
  const own = await recordAt(domain, lookUp);
  if (own) return own;
  const { records, organisation } = await walk(domain, lookUp);
  return records.find((record) => record.domain === organisation) ?? records.at(-1);
}

/** Whether a signature from `signer` speaks for mail from `author`. */
export async function isAligned(signer: string, author: string, lookUp: LookUp): Promise<boolean> {
  if (signer === author) return true;
  // A top-level domain is never taken for one organisation, even if its record forgets `psd=y`.
  if (lastLabels(signer, 2) !== lastLabels(author, 2)) return false;
  const record = await findRecord(author, lookUp);
  if (!record || record.isStrict) return false;
  const { organisation } = await walk(author, lookUp);
  return isWithin(signer, organisation) && (await walk(signer, lookUp)).organisation === organisation;
}
