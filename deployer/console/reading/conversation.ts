import { unlessGone } from "../../../core/client/api.js";
import type { AdminClient } from "../../../core/client/client.js";
import type { LocalIntake } from "../../../core/simulation/email-routing.js";
import type { AnyRecord } from "./mail-reader.js";

/** Each received one is a request to the store. */
const MOST_SHOWN = 50;

/** The latest messages of the conversation that one is part of, oldest first. Only local mode knows any. */
export async function conversationOf(
  id: string,
  admin: AdminClient,
  local: LocalIntake | undefined,
): Promise<AnyRecord[]> {
  if (!local) return [];
  const records = local
    .conversation(id)
    .slice(-MOST_SHOWN)
    .map(async (turn) =>
      turn.direction === "sent" ? local.outbox.show(turn.id) : admin.show(turn.id).catch(unlessGone),
    );
  return (await Promise.all(records)).filter((record) => record !== undefined);
}
