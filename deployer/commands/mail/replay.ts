import type { ReplayResult } from "../../../core/admin/records.js";
import type { AdminClient } from "../../../core/client/client.js";
import { plural } from "../../../core/lib/text.js";
import { print, printJson, progress } from "../../lib/terminal.js";
import { confirm, DRY_RUN } from "../../plan/carry-out.js";
import { splitByStored } from "../../stored/selection.js";
import { openStore } from "./open-store.js";
import { type ActionOptions, announce, checkChoice, filterOf, meter, remark, select } from "./selection.js";

type Result = Omit<ReplayResult, "cursor"> & { matched?: string[]; incomplete?: true };

export async function replay(ids: string[], options: ActionOptions): Promise<void> {
  checkChoice(ids, options);
  const store = await openStore(options);
  const { replayed, skipped, warnings, matched, incomplete } = await (ids.length > 0 && !options.dryRun
    ? replayNamed(store, ids)
    : replayListed(store, ids, options));
  if (options.json) printJson({ applied: !options.dryRun, matched, replayed, skipped, warnings, incomplete });
  else print(options.dryRun ? DRY_RUN : `Queued ${plural(replayed, "message")} for delivery.`);
  remark("Skipped", skipped);
  for (const reason of new Set(warnings?.map(({ reason }) => reason))) progress(`Warning: ${reason}`);
  // Among all that match, one that is in flight already is no failure.
  if (skipped.length > 0 && ids.length > 0) process.exitCode = 1;
}

/** An unknown id is skipped, and holds up no other. */
function replayNamed(store: AdminClient, ids: string[]): Promise<Result> {
  progress(`${plural(ids.length, "message")} to replay.`);
  return store.replay({ ids }, meter("Queued", ids.length));
}

async function replayListed(store: AdminClient, named: string[], options: ActionOptions): Promise<Result> {
  const { messages, asOf, incomplete } = await select(store, named, { ...options, sent: false });
  const sent = messages.filter(({ direction }) => direction === "sent");
  const { stored, unstored } = splitByStored(messages.filter((message) => !sent.includes(message)));
  unstored.push(...sent.map(({ id }) => ({ id, reason: "Sent mail is never sent again." })));
  const ids = stored.map(({ id }) => id);
  announce(stored, "replay");
  if (options.dryRun || ids.length === 0) return { replayed: 0, skipped: unstored, matched: ids, incomplete };

  const status = backlogOf(options);
  if (!status) await confirm("The app will handle each of them, even one that it has handled before.", options);
  // Retries go on meanwhile. Asked by status, the Worker cannot send again what it has just delivered.
  const result = await store.replay(status ? { status, asOf } : { ids, asOf }, meter("Queued", ids.length));
  return { ...result, skipped: status ? result.skipped : [...unstored, ...result.skipped], matched: ids, incomplete };
}

/** All that is parked, or all that is pending, is owed to the app anyway. So it needs no confirming. */
function backlogOf(options: ActionOptions): "parked" | "pending" | undefined {
  const { status, ...others } = filterOf(options);
  const isAlone = Object.keys(others).length === 0 && !options.limit;
  return isAlone && (status === "parked" || status === "pending") ? status : undefined;
}
