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
  /** One of the desk's own staff forwarded it, on the requester's behalf. */
  isForwarded: boolean;
  /** Who may reply: the requester, whoever forwarded the request, and colleagues in To and Cc. */
  people: Set<string>;
  request: Post & { mail: Mail };
  comments: Post[];
  /** The text of each message that the desk has sent, which a reply may quote. */
  sent: string[];
  /** The addresses that our mail did not reach. */
  undelivered: Set<string>;
}

/** Stands where a database would. */
export class Tickets {
  readonly all: Ticket[] = [];
  /** The ticket of each Message-ID, in both directions. */
  readonly threads = new Map<string, number>();

  /** Each tenant's name, and the addresses of its staff. */
  constructor(readonly staff: ReadonlyMap<string, readonly string[]>) {}

  /** Gives nothing if the message has opened a ticket already, as when it is replayed. */
  open(tenant: string, mail: Mail): Ticket | undefined {
    if (this.all.some(({ request }) => request.mail.id === mail.id)) return undefined;
    const request = { ...postOf(mail, mail.text), mail };
    // A customer who forwards a message is asking about it. Its author may be a scammer, and must not get the answer.
    const isStaff = request.verified && this.staff.get(tenant)?.includes(request.author);
    const original = isStaff && mail.forwarded?.from.address ? mail.forwarded : undefined;
    const [requester, subject] = [
      original?.from.address.toLowerCase() ?? request.author,
      original?.subject || mail.subject,
    ];
    const [id, people, undelivered] = [this.all.length + 1, new Set([requester]), new Set<string>()];
    const ticket = {
      id,
      tenant,
      subject,
      requester,
      isForwarded: Boolean(original),
      people,
      request,
      comments: [],
      sent: [],
      undelivered,
    };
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
    const earlier = [...[ticket.request, ...ticket.comments].flatMap((post) => post.mail ?? []), ...ticket.sent];
    const comment = postOf(mail, newText(mail, earlier));
    ticket.comments.push(comment);
    this.#join(ticket, mail);
    return comment;
  }

  #join({ id, people }: Ticket, { author, from, to, cc, messageId }: Mail): void {
    for (const { address } of [author ?? from, ...to, ...cc]) people.add(address.toLowerCase());
    if (messageId && !this.threads.has(messageId)) this.threads.set(messageId, id);
  }
}

function postOf(mail: Mail, text: string): Post {
  const author = (mail.author ?? mail.from).address.toLowerCase();
  return { author, verified: mail.auth.dmarc === "pass" && author === mail.from.address.toLowerCase(), text, mail };
}
