// The routes whose whole body comes from mail. Each sets a policy that keeps it off the console's origin.
import { Hono } from "hono";
import { downloadHeaders } from "../../../core/lib/http.js";
import type { Mail } from "../../../core/mail/mail.js";
import { MESSAGE_TYPE } from "../../../core/protocol/wire.js";
import type { Services } from "../options.js";
import { frameHeaders, frameOf } from "../reading/frame.js";
import type { AnyRecord, MailReader } from "../reading/mail-reader.js";

export function contentRoutes({ admin, reader, site: { local } }: Services): Hono {
  const routes = new Hono().route(
    "/messages",
    partsOf(reader, (id) => admin.show(id)),
  );
  return local
    ? routes.route(
        "/sent",
        partsOf(reader, async (id) => local.outbox.show(id)),
      )
    : routes;
}

function partsOf(reader: MailReader, find: (id: string) => Promise<AnyRecord>): Hono {
  const read = async (id: string): Promise<Mail> => reader.read(await find(id));

  return new Hono()
    .get("/:id/html", async (c) => {
      const remoteImages = c.req.query("images") === "remote";
      const { html } = frameOf(await read(c.req.param("id")), remoteImages);
      return c.html(html, 200, frameHeaders(remoteImages));
    })
    .get("/:id/raw", async (c) => {
      const id = c.req.param("id");
      return c.body(await reader.raw(await find(id)), 200, downloadHeaders(`${id}.eml`, MESSAGE_TYPE));
    })
    .get("/:id/attachments/:index{[0-9]+}", async (c) => {
      const file = (await read(c.req.param("id"))).attachments[Number(c.req.param("index"))];
      return file ? c.body(file.content, 200, downloadHeaders(file.filename, file.contentType)) : c.notFound();
    });
}
