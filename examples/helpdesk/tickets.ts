import { type Mail, newText } from "postern-mail";

export interface Post {
  author: string;
  /** Anyone can write any From. DMARC shows that its domain really sent the mail. */
  verified: boolean;
  text: string;
  /** An agent's answer has none. */
  mail?: Mail;
}

export interface Ticket {
  id: number;
  tenant: string;
  subject: string;
  requester: string;
  /** Who may reply: the requester, whoever forwarded the request, and colleagues in Cc. */
  people: Set<string>;
  request: Post & { mail: Mail };
  comments: Post[];
  /** The addresses that our mail did not reach. */
  undelivered: Set<string>;
}

/** Stands where a database would. */
export class Tickets {
  readonly all: Ticket[] = [];
  /** The ticket of each Message-ID, in both directions. */
  readonly threads = new Map<string, number>();

  constructor(readonly tenants: readonly string[]) {}

  open(tenant: string, mail: Mail): Ticket {
    const request = { ...postOf(mail, mail.text), mail };
    const requester = mail.forwarded?.from.address.toLowerCase() || request.author;
    const subject = mail.forwarded?.subject || mail.subject;
    const [id, people, undelivered] = [this.all.length + 1, new Set([requester]), new Set<string>()];
    const ticket = { id, tenant, subject, requester, people, request, comments: [], undelivered };
    this.all.push(ticket);
    this.#join(ticket, mail);
    return ticket;
  }

  find(id: number | undefined): Ticket | undefined {
    return this.all.find((ticket) => ticket.id === id);
  }

  /** Gives nothing if the ticket has the message already: a reply to two of our addresses is delivered twice. */
  comment(ticket: Ticket, mail: Mail): Post | undefined {
    if (ticket.comments.some((post) => post.mail?.messageKey === mail.messageKey)) return undefined;
    const earlier = [ticket.request, ...ticket.comments].map((post) => post.mail ?? post.text);
    const comment = postOf(mail, newText(mail, earlier));
    ticket.comments.push(comment);
    this.#join(ticket, mail);
    return comment;
  }

  #join({ id, people }: Ticket, { author, from, cc, messageId }: Mail): void {
    for (const { address } of [author ?? from, ...cc]) people.add(address.toLowerCase());
    if (messageId && !this.threads.has(messageId)) this.threads.set(messageId, id);
  }
}

function postOf(mail: Mail, text: string): Post {
  const author = (mail.author ?? mail.from).address.toLowerCase();
  return { author, verified: mail.auth.dmarc === "pass" && author === mail.from.address.toLowerCase(), text, mail };
}
