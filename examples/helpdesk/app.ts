import { type Context, Hono } from "hono";
import { csrf } from "hono/csrf";
import { inbound } from "postern-mail/hono";
import { helpdeskInbox } from "./inbox.js";
import { outgoing, type Settings } from "./outgoing.js";
import { ticketPage, ticketsPage } from "./page.js";
import type { Ticket } from "./tickets.js";

export function helpdesk(settings: Settings): Hono {
  const { tickets, domain } = settings;
  const desk = outgoing(settings);
  const ticketOf = (c: Context): Ticket | undefined => tickets.find(Number(c.req.param("id")));
  /** By the key of the form that each came from, so that a double click sends one answer. */
  const answers = new Map<string, Promise<void>>();
  function pageOf(ticket: Ticket, text?: string, problem?: string): ReturnType<typeof ticketPage> {
    try {
      const { to, cc } = desk.draft(ticket);
      return ticketPage(ticket, [...to, ...cc], text, problem);
    } catch {
      // Its request names nobody who can be written to.
      return ticketPage(ticket, [], text, problem);
    }
  }

  return new Hono()
    .post("/inbound", inbound(helpdeskInbox(settings, desk)))
    .get("/", (c) => c.html(ticketsPage(tickets, domain)))
    .get("/tickets/:id", (c) => {
      const ticket = ticketOf(c);
      return ticket ? c.html(pageOf(ticket)) : c.notFound();
    })
    .post("/tickets/:id", csrf(), async (c) => {
      const [ticket, { text, key }] = [ticketOf(c), await c.req.parseBody()];
      if (!ticket || typeof key !== "string") return c.notFound();
      const draft = typeof text === "string" ? text.trim() : "";
      const answering = answers.get(key) ?? desk.answer(ticket, draft);
      answers.set(key, answering);
      return answering.then(
        () => c.redirect(c.req.path, 303),
        (error) => c.html(pageOf(ticket, draft, `Sending failed. ${error.message}`), 502),
      );
    })
    .get("/tickets/:id/files/:post/:index", (c) => {
      const ticket = ticketOf(c);
      const post = ticket && [ticket.request, ...ticket.comments][Number(c.req.param("post"))];
      const file = post?.mail?.attachments[Number(c.req.param("index"))];
      if (!file) return c.notFound();
      // The sender chose the file and its type. As a download it shows as a picture, but cannot run as our page.
      return c.body(file.content, 200, {
        "Content-Type": /^image\/\w+$/.test(file.contentType) ? file.contentType : "application/octet-stream",
        "Content-Disposition": "attachment",
        "X-Content-Type-Options": "nosniff",
      });
    });
}
