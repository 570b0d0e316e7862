// Local mode only: the routes that programs call. They are behind the guard too, so no web page can send or read mail.
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { AdminClient } from "../../../core/client/client.js";
import { downloadHeaders } from "../../../core/lib/http.js";
import { MESSAGE_TYPE } from "../../../core/protocol/wire.js";
import { SENDING_API_PATH } from "../../../core/send/api-answer.js";
import { tooBig } from "../../../core/send/api-request.js";
import { MAX_MESSAGE_BYTES } from "../../../core/simulation/email-routing.js";
import {
  type Keep,
  OUTBOX_FILTERS,
  type OutboxPage,
  outboxRecord,
  SENT_MAIL_PATH,
} from "../../../core/simulation/outbox.js";
import { sendingApi } from "../../../core/simulation/sending-api.js";
import { showSent } from "./sent.js";

export function outboxRoutes(admin: AdminClient, keep: Keep): Hono {
  return new Hono()
    .all(`${SENDING_API_PATH}/*`, bodyLimit({ maxSize: MAX_MESSAGE_BYTES, onError: () => tooBig().response() }), (c) =>
      sendingApi(c.req.raw, (message) => keep(message, "api")),
    )
    .get(SENT_MAIL_PATH, async (c) => {
      const filter = Object.fromEntries(OUTBOX_FILTERS.map((name) => [name, c.req.query(name) || undefined]));
      // It takes a time in any form that JavaScript reads, and the store only in ISO's.
      for (const name of ["since", "until"]) filter[name] &&= new Date(filter[name]).toJSON() ?? filter[name];
      const wanted = Math.floor(Number(c.req.query("limit")));
      const limit = wanted >= 1 ? wanted : undefined;
      const { messages, cursor } = await admin.list({ ...filter, limit, sent: true, status: "sent" });
      return c.json({ messages: messages.map(outboxRecord), cursor } satisfies OutboxPage);
    })
    .get(`${SENT_MAIL_PATH}/:id`, async (c) => {
      const { id } = await showSent(admin, c.req.param("id"));
      return c.body(await admin.raw(id), 200, downloadHeaders(`${id}.eml`, MESSAGE_TYPE));
    });
}
