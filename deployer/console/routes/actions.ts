import { Hono } from "hono";
import type { ReplayResult } from "../../../core/admin/records.js";
import { plural } from "../../../core/lib/text.js";
import type { Services } from "../options.js";
import type { ActionResult } from "../wire.js";

export function actionRoutes({ admin }: Services): Hono {
  return new Hono()
    .post("/replay-parked", async (c) => c.json(describeReplay(await admin.replay({ status: "parked" }))))
    .post("/messages/:id/replay", async (c) => c.json(describeReplay(await admin.replay({ ids: [c.req.param("id")] }))))
    .post("/messages/:id/delete", async (c) => {
      await admin.delete(c.req.param("id"));
      return c.json({ tone: "neutral", notice: "Deleted.", location: "back" } satisfies ActionResult);
    });
}

function describeReplay({ replayed, skipped, warnings: [warning] = [] }: ReplayResult): ActionResult {
  const done = `Replaying ${plural(replayed, "message")}.`;
  if (warning && skipped.length === 0) return { tone: "waiting", notice: `${done} ${warning.reason}` };
  if (skipped.length === 0) return { tone: "neutral", notice: replayed ? done : "There is nothing to replay." };
  const reasons = [...new Set(skipped.map(({ reason }) => reason))].join(" ");
  if (replayed === 0) return { tone: "bad", notice: `Not replayed. ${reasons}` };
  return { tone: "waiting", notice: `${done} Skipped ${skipped.length}: ${reasons}` };
}
