// What Postern assumes of Email Routing and Email Sending. Each message goes from the one to the other.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { dnsOverHttps, verifySender } from "../../app-adapters/auth/index.js";
import { listen } from "../../app-adapters/client/index.js";
import { createInbox } from "../../app-adapters/index.js";
import { dnsError } from "../../core/auth/dns-over-https.js";
import { fromUtf8, MiB } from "../../core/lib/bytes.js";
import { plural } from "../../core/lib/text.js";
import { SECOND } from "../../core/lib/time.js";
import { bareAddress } from "../../core/mail/address.js";
import { CLOUDFLARE } from "../../core/mail/headers/auth.js";
import { headerFields } from "../../core/mail/headers/block.js";
import { KNOCKS } from "./account.js";
import { NotTried } from "./report.js";
import { reaches } from "./story.js";

/** As base64 this is just over 4 MiB, and Email Sending takes 5. */
const FILE_BYTES = 3 * MiB;

const tagged = (site, tag: string) => ({ to: site.account.addressOf(tag) });

const delivered = async (site, subject: string) => site.admin().read((await reaches(site, subject, "delivered")).id);

/** A new rule bounces mail for some minutes, so this sends until a message gets through. */
export async function firstMail(site) {
  const { whyNoMail, pace } = site.account;
  if (whyNoMail) throw new NotTried(`No mail can be sent. ${whyNoMail}`);
  const startedAt = Date.now();
  const hasArrived = () =>
    site
      .eventually(async () => assert((await site.admin().list({ subject: "knock" })).messages[0]), pace.knockMs)
      .then(
        () => true,
        () => site.ending.throwIfAborted(),
      );
  for (const [index, tag] of KNOCKS.entries()) {
    await site.send(tag, tagged(site, tag)).catch((error) => {
      if (index > 0 || error.status !== 403) throw error;
      throw new NotTried(`No mail can be sent, as on the free plan. ${error.message}`);
    });
    if (!(await hasArrived())) continue;
    site.seen.mail = await delivered(site, "knock");
    return `That took ${Math.round((Date.now() - startedAt) / SECOND)} s and ${plural(index + 1, "message")}.`;
  }
  const { output } = await site.run(`mail trace --to ${site.address} --env production`);
  assert.fail(`None of ${KNOCKS.length} messages reached the store.\n${output}`);
}

export async function sending(site) {
  const earlier = `earlier@${site.account.domain}`;
  const { messageId } = await site.send("threaded", { inReplyTo: earlier, references: [earlier] });
  const mail = await delivered(site, "threaded");
  sameId(messageId, mail);
  assert.deepEqual([mail.inReplyTo, mail.references], [earlier, [earlier]], "In-Reply-To or References was changed.");
}

function sameId(reported: string | undefined, { messageId }) {
  const isSame = reported && bareAddress(reported) === messageId;
  assert(isSame, `Cloudflare reported the Message-ID ${reported}, and the message has ${messageId}.`);
}

/** What a maintainer needs to mend the reader: the names of all headers, and the results as they were written. */
function headersOf({ raw }): string {
  const fields = [...headerFields(raw)];
  const results = fields.filter(({ name }) => /^(?:received-spf|(?:arc-)?authentication-results)$/i.test(name));
  const lines = results.map(({ start, end }) => fromUtf8(raw.subarray(start, end)).replaceAll("\r", "").trim());
  return [`The headers are: ${fields.map(({ name }) => name).join(", ")}.`, ...lines].join("\n");
}

export function headers({ seen: { mail } }) {
  const { spf, dkim, dmarc, signingDomains, clientIp, spamScore } = mail.auth;
  const passes = [spf, dkim, dmarc].every((result) => result === "pass");
  const isWhole = signingDomains.length > 0 && clientIp !== undefined && spamScore !== undefined;
  assert(passes && isWhole, `mail.auth is ${JSON.stringify(mail.auth)}.\n${headersOf(mail)}`);
  return `The spam score is ${spamScore}.`;
}

async function proves(proof: string, mail, resolveTxt) {
  const found = await verifySender(mail, { resolveTxt });
  assert(found.proof === proof, `verifySender gives ${JSON.stringify(found)}.\n${headersOf(mail)}`);
}

export const signature = ({ seen: { mail } }) => proves("dkim", mail, dnsOverHttps());

/** With the author's key hidden, only the seal is left to prove anything. */
export function seal({ seen: { mail } }) {
  const resolve = dnsOverHttps();
  const isHidden = (name: string) => name.includes("._domainkey.") && !name.endsWith(`._domainkey.${CLOUDFLARE}`);
  return proves("seal", mail, (name) => (isHidden(name) ? Promise.reject(dnsError("ENOTFOUND", name)) : resolve(name)));
}

export async function verifyInWorker(site) {
  await site.send("verified", tagged(site, "verify"));
  await reaches(site, "verified", "delivered");
}

export async function offload(site) {
  const content = randomBytes(FILE_BYTES);
  await site.send("large", { ...tagged(site, "large"), attachments: [{ filename: "large.bin", content }] });
  const { attachments } = await delivered(site, "large");
  assert(attachments.length === 1 && content.equals(attachments[0].content), "The file has changed.");
}

export async function listener(site) {
  const { urlOf, workers } = site.account;
  const done = new AbortController();
  const signal = AbortSignal.any([done.signal, site.ending]);
  const access = { url: urlOf(workers.postern), token: site.variables().POSTERN_PULL_TOKEN };
  const inbox = createInbox().mailbox("*", () => {});
  let trouble;
  const onRetry = (error) => {
    trouble = error;
  };
  site.inBackground(listen(inbox, { ...access, signal, onRetry }).catch(onRetry));
  try {
    await site.send("pulled", tagged(site, "pull"));
    await reaches(site, "pulled", "delivered").catch((error) => Promise.reject(trouble ?? error));
  } finally {
    done.abort();
  }
}

/** Only mail that the Worker sends has a record, in which its delivery events show what the sender was told. */
const sendFromWorker = (site, subject: string, tag?: string) =>
  site.admin().send({ from: site.from, ...tagged(site, tag), subject, text: "A test of sending." });

/** Waits for the first delivery event. */
const fateOf = (site, { id }) =>
  site.eventually(async () => {
    const [recipient] = (await site.admin().show(id)).recipients;
    assert(recipient.status !== "queued", `No delivery event came in ${site.patienceSeconds} s.`);
    return recipient;
  });

const told = ({ status, reason }) => `The sender's event is "${status}": ${reason ?? "it gives no reason."}`;

export async function sendingBinding(site) {
  const { messageId } = await sendFromWorker(site, "outgoing");
  sameId(messageId, await delivered(site, "outgoing"));
}

export async function deliveryEvent(site) {
  const fate = await fateOf(site, await sendFromWorker(site, "followed"));
  assert(fate.status === "delivered", told(fate));
}

export async function rejection(site) {
  const fate = await fateOf(site, await sendFromWorker(site, "unwanted", "reject"));
  assert(fate.status === "bounced" && fate.reason?.includes("Refused on purpose"), told(fate));
  return told(fate);
}

/** The app is down, and this target defers, so the Worker throws. */
export async function throwing(site) {
  const sent = await sendFromWorker(site, "thrown", "defer");
  await reaches(site, "thrown", "deferred");
  const fate = await fateOf(site, sent).catch((error) => {
    throw new NotTried(`The Worker threw, but what the sender was told is not known. ${error.message}`);
  });
  assert(fate.status === "deferred", `${told(fate)}\nSo mail that Postern defers is not tried again.`);
  return told(fate);
}
