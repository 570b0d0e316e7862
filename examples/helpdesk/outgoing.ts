// The mail that the desk sends. Each message carries its ticket's number in a signed token.
import type { Mail } from "postern-mail";
import { type Answer, createReplies, type Replies } from "postern-mail/replies";
import type { Sender } from "postern-mail/send";
import type { Ticket, Tickets } from "./tickets.js";

export interface Settings {
  /** Each tenant's mail comes to its own name at this domain. */
  domain: string;
  ingressSecret: string | undefined;
  replySecret: string | undefined;
  tickets: Tickets;
  sender: Pick<Sender, "send">;
  log(line: string): void;
}

export interface Outgoing {
  replies: Replies<number>;
  confirm(ticket: Ticket, mail: Mail): Promise<void>;
  /** An agent's answer as it would go, so that the page can show who will get it. */
  draft(ticket: Ticket, text?: string): Answer;
  answer(ticket: Ticket, text: string): Promise<void>;
}

export function outgoing({ domain, replySecret, tickets, sender, log }: Settings): Outgoing {
  const replies = createReplies<number>({
    secret: replySecret,
    domain,
    participants: (id) => tickets.find(id)?.people,
    findThread: (messageIds) => messageIds.map((each) => tickets.threads.get(each)).find(Boolean),
  });

  async function send(ticket: Ticket, message: Answer): Promise<void> {
    const [customer] = message.to;
    ticket.people.add(customer.address.toLowerCase());
    const { messageId, bounced } = await sender.send(await replies.stamp(message, ticket.id, { boundTo: customer }));
    ticket.sent.push(message.text ?? "");
    if (messageId) tickets.threads.set(messageId, ticket.id);
    for (const address of bounced) ticket.undelivered.add(address);
  }

  async function confirm(ticket: Ticket, mail: Mail): Promise<void> {
    const [from, ownAddresses] = [`${ticket.tenant}@${domain}`, [`*@${domain}`]];
    const text = `We have opened ticket #${ticket.id}. Reply to this message to add to it.`;
    // The receipt of a forward goes to the forwarder. Only an agent writes to its requester.
    const receipt = replies.autoAnswer(mail, { from, text, ownAddresses, writeTo: "author" });
    if (!receipt) return;
    await send(ticket, receipt);
    log(`Sent ${receipt.to[0].address} a confirmation, with a reply token`);
  }

  function draft(ticket: Ticket, text?: string): Answer {
    const writeTo = ticket.isForwarded ? "forwarded" : "author";
    const message = replies.answer(ticket.request.mail, { from: `${ticket.tenant}@${domain}`, text, writeTo });
    const isCopied = (address: string): boolean =>
      !address.endsWith(`@${domain}`) && !message.to.some((each) => each.address.toLowerCase() === address);
    return { ...message, cc: [...ticket.people].filter(isCopied).map((address) => ({ name: "", address })) };
  }

  async function answer(ticket: Ticket, text: string): Promise<void> {
    const message = draft(ticket, text);
    await send(ticket, message);
    ticket.comments.push({ author: message.from.address, verified: true, text });
  }

  return { replies, confirm, draft, answer };
}
