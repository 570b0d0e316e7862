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

  return new Hono()
    .post("/inbound", inbound(helpdeskInbox(settings, desk)))
    .get("/", (c) => c.html(ticketsPage(tickets, domain)))
    .get("/tickets/:id", (c) => {
      const ticket = ticketOf(c);
      return ticket ? c.html(ticketPage(ticket)) : c.notFound();
    })
    .post("/tickets/:id", csrf(), async (c) => {
      const [ticket, { text }] = [ticketOf(c), await c.req.parseBody()];
      if (!ticket) return c.notFound();
      const draft = typeof text === "string" ? text.trim() : "";
      return desk.answer(ticket, draft).then(
        () => c.redirect(c.req.path, 303),
        (error) => c.html(ticketPage(ticket, draft, `Sending failed. ${error.message}`), 502),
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
