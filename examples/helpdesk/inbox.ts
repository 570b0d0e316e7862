import { createInbox, type Inbox, type Mail, reject } from "postern-mail";
import type { Outgoing, Settings } from "./outgoing.js";
import type { Ticket } from "./tickets.js";

export function helpdeskInbox(
  { domain, ingressSecret, tickets, log }: Settings,
  { replies, confirm }: Outgoing,
): Inbox {
  async function openTicket(mail: Mail, tenant: string): Promise<void> {
    const ticket = tickets.open(tenant, mail);
    if (!ticket) return;
    const files = mail.attachments.map(({ filename }) => `, with ${filename}`).join("");
    log(`Opened #${ticket.id} for ${tenant}: "${ticket.subject}"${files}`);
    // The ticket exists now, so a failure to confirm it must not bounce the mail.
    await confirm(ticket, mail).catch((error) => log(`Could not confirm #${ticket.id}: ${error.message}`));
  }

  async function repliedTicket(mail: Mail): Promise<Ticket | undefined> {
    const ticket = tickets.find((await replies.read(mail)).payload);
    // People answer an old message and change its recipient. Mail for another tenant is that tenant's.
    const mailbox = mail.recipient?.local.toLowerCase();
    return mailbox === "reply" || mailbox === ticket?.tenant ? ticket : undefined;
  }

  function addComment(mail: Mail, ticket: Ticket): void {
    const comment = tickets.comment(ticket, mail);
    if (comment) log(`Added to #${ticket.id}: "${comment.text}"`);
  }

  /** Out-of-office replies, bounces and our own mail coming back are never comments, and are never answered. */
  async function noteRobot(mail: Mail): Promise<void> {
    const ticket = tickets.find((await replies.readBounce(mail)).payload);
    for (const { address, action } of mail.bounce?.recipients ?? []) {
      if (action !== "delayed") markUndelivered(ticket, address);
    }
  }

  function markUndelivered(ticket: Ticket | undefined, address: string): void {
    if (!ticket || ticket.undelivered.has(address)) return;
    ticket.undelivered.add(address);
    log(`Marked #${ticket.id}: our mail did not reach ${address}`);
  }

  return createInbox({ secret: ingressSecret })
    .onDeliveryEvent(({ messageId, recipient, status }) => {
      const hasFailed = status === "bounced" || status === "failed" || status === "rejected";
      if (hasFailed) markUndelivered(tickets.find(tickets.threads.get(messageId)), recipient);
    })
    .mailbox((mail) => mail.kind !== "human" || mail.from.domain === domain, noteRobot)
    .mailbox(repliedTicket, addComment)
    .mailbox(`reply@${domain}`, () => reject("This reply address has expired, or is not yours. Please write anew."))
    .mailbox(`:tenant@${domain}`, (mail, { tenant }) =>
      tickets.staff.has(tenant) ? openTicket(mail, tenant) : reject(`There is no helpdesk called ${tenant}.`),
    );
}
