import { readFile } from "node:fs/promises";
import { Hono } from "hono";
import { AdminClient } from "../../core/client/client.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { builtFile } from "../lib/package-files.js";
import { guard } from "./guard.js";
import type { ConsoleOptions } from "./options.js";
import { MailReader } from "./reading/mail-reader.js";
import { actionRoutes } from "./routes/actions.js";
import { batchRoutes } from "./routes/batches.js";
import { contentRoutes } from "./routes/content.js";
import { injectingRoutes } from "./routes/injecting.js";
import { outboxRoutes } from "./routes/outbox.js";
import { pageRoutes } from "./routes/pages.js";
import { sentRoutes } from "./routes/sent.js";
import { ProblemPage } from "./views/problem.js";
import { type ActionResult, LIVE_HEADER } from "./wire.js";
import { inBrowsersZone } from "./zone.js";

const ASSETS = { "console.js": "text/javascript", "console.css": "text/css", "icon.svg": "image/svg+xml" };
const NOT_FOUND = "There is nothing here. If this was a message, it has been deleted or has expired.";

export function createApp({ admin: access, label, local }: Omit<ConsoleOptions, "port">): Hono {
  const admin = new AdminClient(access);
  const services = { admin, reader: new MailReader(admin, local?.outbox), site: { label, local } };
  const app = new Hono().use(guard, inBrowsersZone);

  for (const [name, type] of Object.entries(ASSETS)) {
    app.get(`/assets/${name}`, async (c) =>
      c.body(await readFile(builtFile(`console/${name}`), "utf8"), 200, { "Content-Type": `${type}; charset=utf-8` }),
    );
  }
  for (const routes of [contentRoutes, pageRoutes, actionRoutes, batchRoutes]) app.route("/", routes(services));
  if (local) {
    app.route("/", injectingRoutes(local, services.reader));
    app.route("/", sentRoutes(services, local.outbox)).route("/", outboxRoutes(local.outbox));
  }

  app.notFound(() => {
    throw new PosternError("validation", NOT_FOUND, { status: 404 });
  });
  return app.onError((error, c) => {
    const status = httpStatusFor(error);
    const notice = status === 404 ? NOT_FOUND : describeError(error);
    if (c.req.method === "POST") return c.json({ tone: "bad", notice } satisfies ActionResult, status);
    if (c.req.header(LIVE_HEADER)) return c.text(notice, status);
    return c.html(<ProblemPage site={services.site} status={status} text={notice} />, status);
  });
}

function httpStatusFor(error: Error): 400 | 404 | 413 | 500 | 502 {
  if (!(error instanceof PosternError)) return 500;
  if (error.code === "too_large") return 413;
  if (error.code !== "validation") return 502;
  return error.status === 404 ? 404 : 400;
}
