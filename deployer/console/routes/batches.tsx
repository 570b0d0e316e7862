// Replay, export and delete for many messages: first a page that says what will be touched, and then the work.
import { Hono } from "hono";
import { statusOf } from "../../../core/client/api.js";
import { PosternError } from "../../../core/lib/errors.js";
import { downloadHeaders } from "../../../core/lib/http.js";
import { selectMatching, selectNamed, selectWithSent } from "../../stored/selection.js";
import { Batch, type Verb } from "../acting/batch.js";
import { tagsLeft } from "../acting/person.js";
import type { Services } from "../options.js";
import { batchPath, forStore, isFiltered, readListQuery } from "../paths.js";
import { Recent } from "../recent.js";
import { BatchPage, BatchUpdate } from "../views/batch.js";
import type { ActionResult } from "../wire.js";
import { formOf, refuse, textOf } from "./forms.js";
import { isUpdate } from "./pages.js";

/** Each holds its records. */
const KEPT = 20;

function explainGone(error: unknown): never {
  if (statusOf(error) !== 404) throw error;
  return refuse("One of the selected messages has been deleted or has expired.", "Update the list, and try again.");
}

export function batchRoutes({ admin, site }: Services): Hono {
  const batches = new Recent<Batch>(KEPT);

  function find(key: string): Promise<Batch> {
    const batch = batches.find(key);
    if (batch) return batch;
    throw new PosternError("validation", "This selection has expired.", { hint: "Select the messages again." });
  }

  async function select(verb: Verb, form: FormData): Promise<Batch> {
    if (!form.has("all")) {
      const ids = form.getAll("id").map(String);
      if (ids.length === 0) refuse("Select some messages first.");
      return new Batch(admin, verb, await selectNamed(admin, ids).catch(explainGone), undefined);
    }
    const filter = readListQuery({
      sent: textOf(form, "sent"),
      ...Object.fromEntries(new URLSearchParams(textOf(form, "filter"))),
    });
    if (!isFiltered(filter) && verb !== "export") refuse(`That would ${verb} all mail.`, "Set a filter first.");
    const person = verb !== "replay" && filter.person;
    const selection = await (person && !filter.sent ? selectWithSent : selectMatching)(admin, forStore(filter));
    return new Batch(admin, verb, selection, filter, person ? await tagsLeft(admin, person, selection.messages) : []);
  }

  const routes = new Hono();
  for (const verb of ["replay", "export", "delete"] as const) {
    routes.post(`/select/${verb}`, async (c) => {
      const [key, batch] = [crypto.randomUUID(), await select(verb, await formOf(c.req))];
      await batches.once(key, async () => batch);
      return c.json({ tone: "neutral", notice: "", location: batchPath(key) } satisfies ActionResult);
    });
  }
  return routes
    .get("/batches/:key", async (c) => {
      const key = c.req.param("key");
      const View = isUpdate(c) ? BatchUpdate : BatchPage;
      const batch = await find(key);
      const [counts] = await Promise.all([admin.counts(), batch.catchUp()]);
      const place = {
        part: c.req.query("part"),
        page: Math.max(Number.parseInt(c.req.query("page") ?? "", 10) || 1, 1),
      };
      return c.html(<View site={site} batch={batch} counts={counts} path={batchPath(key)} {...place} />);
    })
    .post("/batches/:key", async (c) => {
      (await find(c.req.param("key"))).start();
      return c.json({ tone: "neutral", notice: "" } satisfies ActionResult);
    })
    .get("/batches/:key/archive", async (c) => {
      const batch = await find(c.req.param("key"));
      if (batch.verb !== "export") return c.notFound();
      return c.body(batch.archive(), 200, downloadHeaders("postern-export.tar.gz", "application/gzip"));
    });
}
