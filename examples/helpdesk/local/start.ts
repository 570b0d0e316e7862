// The helpdesk with no Cloudflare account, as `postern demo` runs it.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { createSender } from "postern-mail/send";
import { helpdesk } from "../app.js";
import type { Settings } from "../outgoing.js";
import { Tickets } from "../tickets.js";

interface LocalSettings extends Omit<Settings, "tickets" | "sender"> {
  /** Where local mode's outbox is. Local mode starts later, since it needs this app's address. */
  sendUrl(): string | undefined;
}

export interface LocalHelpdesk {
  url: string;
  tickets: Tickets;
  stop(): Promise<unknown>;
}

export async function startHelpdesk({ sendUrl, ...settings }: LocalSettings): Promise<LocalHelpdesk> {
  const tickets = new Tickets(
    new Map(["acme", "globex", "support"].map((tenant) => [tenant, [`staff@${tenant}.example`]])),
  );
  // For real mail, pass POSTERN_SEND_URL as baseUrl, and POSTERN_SEND_TOKEN as apiToken.
  const sender: Settings["sender"] = { send: (mail) => createSender({ baseUrl: sendUrl() }).send(mail) };
  const app = helpdesk({ ...settings, tickets, sender });
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    tickets,
    stop() {
      server.close().closeAllConnections();
      return once(server, "close");
    },
  };
}
