import { Hono, type HonoRequest } from "hono";
import { describeDeletion, describeReplay } from "../acting/outcomes.js";
import type { Services } from "../options.js";
import type { ActionResult } from "../wire.js";
import { formOf, textOf } from "./forms.js";

/** When the page was read. The ledger replays a message once for each such time, however often it is asked. */
async function asOfIn(request: HonoRequest): Promise<string | undefined> {
  const { asOf } = await request.parseBody();
  return typeof asOf === "string" && asOf ? asOf : undefined;
}

export function actionRoutes({ admin }: Services): Hono {
  return new Hono()
    .post("/messages/:id/replay", async (c) =>
      c.json(describeReplay(await admin.replay({ ids: [c.req.param("id")], asOf: await asOfIn(c.req) }))),
    )
    .post("/messages/:id/delete", async (c) => {
      const result = await admin.deleteAll([c.req.param("id")]);
      const [[skipped], [warning]] = [result.skipped, result.warnings];
      if (skipped) return c.json({ tone: "bad", notice: `Not deleted. ${skipped.reason}` } satisfies ActionResult);
      const notice = `Deleted. ${warning?.reason ?? ""}`.trim();
      return c.json({ ...describeDeletion(result), notice, location: "back" } satisfies ActionResult);
    })
    .post("/retry", async (c) => {
      const isRetrying = await admin.retryNow(textOf(await formOf(c.req), "target"));
      const notice = isRetrying ? "Trying the next pending message now." : "No mail is waiting for it.";
      return c.json({ tone: "neutral", notice } satisfies ActionResult);
    });
}
