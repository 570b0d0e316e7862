// Local mode only: the routes that programs call. They are behind the guard too, so no web page can send or read mail.
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { downloadHeaders } from "../../../core/lib/http.js";
import { MESSAGE_TYPE } from "../../../core/protocol/wire.js";
import { SENDING_API_PATH } from "../../../core/send/api-answer.js";
import { tooBig } from "../../../core/send/api-request.js";
import { MAX_MESSAGE_BYTES } from "../../../core/simulation/email-routing.js";
import { type Outbox, SENT_MAIL_PATH } from "../../../core/simulation/outbox.js";
import { sendingApi } from "../../../core/simulation/sending-api.js";

export function outboxRoutes(outbox: Outbox): Hono {
  return new Hono()
    .all(`${SENDING_API_PATH}/*`, bodyLimit({ maxSize: MAX_MESSAGE_BYTES, onError: () => tooBig().response() }), (c) =>
      sendingApi(c.req.raw, (message) => outbox.keep(message, "api")),
    )
    .get(SENT_MAIL_PATH, (c) => {
      const { limit, ...query } = c.req.query();
      return c.json(outbox.list({ ...query, limit: Number(limit) >= 1 ? Math.floor(Number(limit)) : undefined }));
    })
    .get(`${SENT_MAIL_PATH}/:id`, async (c) => {
      const id = c.req.param("id");
      return c.body(await outbox.raw(id), 200, downloadHeaders(`${id}.eml`, MESSAGE_TYPE));
    });
}
