import { type AnyApp, isApp } from "../../../core/config/targets.js";
import type { Settings } from "../../settings.js";
import type { Database } from "./database.js";
import { type Health, isDown, type TargetRow } from "./health.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Messages } from "./messages.js";
import { type MessageRow, WAITING } from "./schema.js";

const PROBE_CHOICE = 200;

/** Which pending message goes next, whether it is then posted or pulled. */
export class Queue {
  constructor(
    private readonly db: Database,
    private readonly messages: Messages,
    private readonly health: Health,
    private readonly lifecycle: Lifecycle,
  ) {}

  next(target: TargetRow, now: number): MessageRow | undefined {
    if (target.next_at > now) return undefined;
    // Half the probes use the message that has failed least, and half the one that has waited longest, so that neither
    // old nor new mail that can never succeed keeps the target down.
    const choice = isDown(target) && Math.random() < 0.5 ? PROBE_CHOICE : 1;
    return this.db.first<MessageRow>(
      `SELECT * FROM (SELECT * FROM ${WAITING} AND due_at <= ? ORDER BY due_at LIMIT ?) ORDER BY failures, due_at LIMIT 1`,
      ...[target.name, now, choice],
    );
  }

  /** When `next` will have a message for this target. */
  nextAt(target: TargetRow): number | undefined {
    const dueAt = this.db.number(`SELECT min(due_at) FROM ${WAITING}`, target.name);
    return dueAt === undefined ? undefined : Math.max(dueAt, target.next_at);
  }

  /** A message's app. If the configuration has changed since it came, it is moved or parked, and there is none. */
  appFor(row: MessageRow, { targetFor }: Settings, now: number): AnyApp | undefined {
    const app = targetFor(row.recipient);
    if (!isApp(app)) this.lifecycle.park(row, "Its address no longer leads to an app.", now);
    else if (app.name !== row.target) this.messages.update(row, { target: this.health.get(app.name).name });
    else return app;
    return undefined;
  }
}
