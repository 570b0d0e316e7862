// Mail is written by strangers. Hono's `html` escapes every value that goes into it, and only `safeHtml` is let past.
import { html, raw } from "hono/html";
import { safeHtml } from "postern-mail/html";
import type { Post, Ticket, Tickets } from "./tickets.js";

type Html = ReturnType<typeof html>;

const page = (title: string, body: Html): Html => html`<!doctype html>
  <html lang="en">
  <meta name="viewport" content="width=device-width">
  <title>${title}</title>
  <style>
    body { font: 1rem/1.5 system-ui; max-width: 44rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
    article { border: 1px solid #ccc; border-radius: 0.5rem; margin: 1rem 0; padding: 0.75rem 1rem }
    small { color: #555 }
    mark { background: #fde4e1; color: #9c1c0e; border-radius: 0.25rem; padding: 0.1rem 0.5rem }
    textarea { display: block; box-sizing: border-box; width: 100%; margin: 0.25rem 0 0.5rem; padding: 0.5rem }
    textarea, button { font: inherit }
  </style>
  ${body}`;

const undelivered = (ticket: Ticket): Html[] =>
  [...ticket.undelivered].map((address) => html` <mark>Not delivered to ${address}</mark>`);

const row = (ticket: Ticket): Html => html`
  <p><a href="/tickets/${ticket.id}">#${ticket.id} ${ticket.subject}</a> <small>${ticket.requester}</small>${undelivered(ticket)}`;

export const ticketsPage = ({ staff, all }: Tickets, domain: string): Html =>
  page(
    "Helpdesk",
    html`<h1>Helpdesk</h1>
    ${[...staff.keys()].map((name) => html`<h2>${name}@${domain}</h2>${all.filter(({ tenant }) => tenant === name).map(row)}`)}`,
  );

function post({ id }: Ticket, { author, verified, text, mail }: Post, place: number): Html {
  const fileUrl = (_file: unknown, index: number): string => `/tickets/${id}/files/${place}/${index}`;
  const links = mail?.attachments.map(
    (file, index) => html` · <a href="${fileUrl(file, index)}" download="${file.filename}">${file.filename}</a>`,
  );
  return html`<article>
    <small>${author}${verified ? "" : " (unverified)"}${links}</small>
    ${text || place === 0 ? raw(safeHtml({ text, ...mail, replyText: text }, { part: place === 0 ? "all" : "reply", inlineUrl: fileUrl })) : ""}
  </article>`;
}

export const ticketPage = (ticket: Ticket, recipients: { address: string }[], draft = "", problem = ""): Html =>
  page(
    ticket.subject,
    html`<a href="/">All tickets</a>
    <h1>#${ticket.id} ${ticket.subject}</h1>
    <p>Requested by ${ticket.requester}${ticket.isForwarded ? `, as forwarded by ${ticket.request.author}` : ""}${undelivered(ticket)}</p>
    ${[ticket.request, ...ticket.comments].map((each, place) => post(ticket, each, place))}
    <form method="post">
      ${problem && html`<p><mark>${problem}</mark></p>`}
      <input type="hidden" name="key" value="${crypto.randomUUID()}">
      <label>Answer to ${recipients.map(({ address }) => address).join(", ") || "nobody"} <textarea name="text" rows="5" required>${draft}</textarea></label>
      <button>Send</button>
    </form>`,
  );
