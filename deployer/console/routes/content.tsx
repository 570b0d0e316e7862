// What is inside a message. Each route whose whole body comes from mail sets a policy that keeps it off the console's origin.
import { Hono } from "hono";
import { downloadHeaders } from "../../../core/lib/http.js";
import type { Mail } from "../../../core/mail/mail.js";
import { MESSAGE_TYPE } from "../../../core/protocol/wire.js";
import type { Services } from "../options.js";
import { readAttachedName } from "../paths.js";
import { frameHeaders, frameOf } from "../reading/frame.js";
import { AttachedPage } from "../views/attached.js";
import { Overview } from "../views/overview.js";
import { isUpdate } from "./pages.js";

export function contentRoutes(services: Services): Hono {
  const parts = partsOf(services);
  return new Hono().route("/messages", parts).route("/sent", parts);
}

function partsOf({ admin, reader, site }: Services): Hono {
  async function read(name: string): Promise<Mail> {
    const { id, places } = readAttachedName(name);
    return reader.readAttached(await admin.show(id), places);
  }

  return new Hono()
    .get("/:name", async (c, next) => {
      if (readAttachedName(c.req.param("name")).places.length === 0) return next();
      const shown = { site, counts: await admin.counts() };
      if (isUpdate(c)) return c.html(<Overview {...shown} />);
      const [{ path }, { view, images }] = [c.req, c.req.query()];
      const reading = { path, holder: path.replace(/~[^~]*$/, ""), mail: await read(c.req.param("name")), view };
      return c.html(<AttachedPage {...shown} {...reading} remoteImages={images === "remote"} />);
    })
    .get("/:name/html", async (c) => {
      const remoteImages = c.req.query("images") === "remote";
      const { html } = frameOf(await read(c.req.param("name")), remoteImages);
      return c.html(html, 200, frameHeaders(remoteImages));
    })
    .get("/:name/raw", async (c) => {
      const name = c.req.param("name");
      const raw = readAttachedName(name).places.length > 0 ? (await read(name)).raw : await admin.raw(name);
      return c.body(raw, 200, downloadHeaders(`${name}.eml`, MESSAGE_TYPE));
    })
    .get("/:name/attachments/:index{[0-9]+}", async (c) => {
      const file = (await read(c.req.param("name"))).attachments[Number(c.req.param("index"))];
      return file ? c.body(file.content, 200, downloadHeaders(file.filename, file.contentType)) : c.notFound();
    });
}
