import { readFile } from "node:fs/promises";
import { Hono } from "hono";
import type { Counts } from "../../core/admin/records.js";
import { AdminClient } from "../../core/client/client.js";
import { describeError, PosternError } from "../../core/lib/errors.js";
import { builtFile } from "../lib/package-files.js";
import { guard } from "./guard.js";
import type { ConsoleOptions } from "./options.js";
import { MailReader } from "./reading/mail-reader.js";
import { actionRoutes } from "./routes/actions.js";
import { addressRoutes } from "./routes/addresses.js";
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
const ROUTES = [contentRoutes, pageRoutes, sentRoutes, addressRoutes, actionRoutes, batchRoutes];
const NOT_FOUND = "There is nothing here. If this was a message, it has been deleted or has expired.";

/** The sidebar of every page counts sent mail too. */
class ConsoleClient extends AdminClient {
  override counts(): Promise<Counts> {
    return super.counts({ sent: true });
  }
}

export function createApp({ admin: access, label, local }: Omit<ConsoleOptions, "port">): Hono {
  const admin = new ConsoleClient(access);
  const services = { admin, reader: new MailReader(admin), site: { label, local } };
  const app = new Hono().use(guard, inBrowsersZone);

  for (const [name, type] of Object.entries(ASSETS)) {
    app.get(`/assets/${name}`, async (c) =>
      c.body(await readFile(builtFile(`console/${name}`), "utf8"), 200, { "Content-Type": `${type}; charset=utf-8` }),
    );
  }
  for (const routes of ROUTES) app.route("/", routes(services));
  if (local) app.route("/", injectingRoutes(services, local)).route("/", outboxRoutes(admin, local.keep));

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
