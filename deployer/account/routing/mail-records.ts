// What a name's DNS records mean for mail.
import { canonicalDomain } from "../../../core/mail/address.js";
import type { DnsRecord } from "../../cloudflare/types.js";

const isCloudflare = ({ content = "" }: DnsRecord): boolean => canonicalDomain(content).endsWith(".mx.cloudflare.net");

export const mxRecords = (records: DnsRecord[]): DnsRecord[] => records.filter(({ type }) => type === "MX");

/** A null MX, which declares that the name takes no mail, is among them. */
export const foreignMx = (records: DnsRecord[]): DnsRecord[] => mxRecords(records).filter((mx) => !isCloudflare(mx));

export const hasCloudflareMx = (records: DnsRecord[]): boolean => mxRecords(records).some(isCloudflare);

export const spfRecords = (records: DnsRecord[]): DnsRecord[] =>
  records.filter(({ type, content = "" }) => type === "TXT" && /^"?v=spf1\b/i.test(content));

export const describeRecord = ({ type, priority, content }: DnsRecord): string =>
  type === "MX" ? `MX ${priority} ${content}` : `${type} ${content}`;

export const listRecords = (records: DnsRecord[]): string => records.map(describeRecord).join(", ");

export const MERGE_SPF =
  "Receivers treat that as an error, so mail sent from it may fail. Merge them into one record that keeps every include.";
