import { type AnyApp, isApp, type Target } from "../../../../core/config/targets.js";
import { settingsOf } from "../../../settings.js";
import type { LedgerParts } from "../parts.js";
import type { MessageRow } from "../schema.js";
import type { Health } from "./health.js";

const KEY = "destinations";

/** Each target's name, and its URL or else its kind, in the order in which they are matched. */
type Destinations = [name: string, destination: string][];

type Unfinished = Pick<MessageRow, "id" | "recipient" | "target" | "park_at">;

/** Keeps waiting mail with the target that the configuration now gives its address. */
export class Rerouting {
  /** A deploy restarts the ledger, so the configuration cannot change while this is in memory. */
  #isUpToDate = false;

  constructor(
    private readonly parts: LedgerParts,
    private readonly health: Health,
    private readonly kv: SyncKvStorage,
  ) {}

  /** Goes through the whole backlog, once for each change of the targets. */
  catchUp(now: number): void {
    if (this.#isUpToDate) return;
    const { targets } = settingsOf(this.parts.env);
    const current: Destinations = targets.map((target) => [
      target.name,
      target.kind === "app" ? target.url : target.kind,
    ]);
    const earlier = this.kv.get<Destinations>(KEY);
    if (JSON.stringify(earlier) !== JSON.stringify(current)) {
      const was = new Map(earlier);
      const changed = current.filter(([name, destination]) => (was.get(name) ?? destination) !== destination);
      this.#reroute(new Set(changed.map(([name]) => name)), now);
      this.kv.put(KEY, current);
    }
    this.#isUpToDate = true;
  }

  /**
   * A message's app, if that is still the one on its record. Otherwise the message is moved, kept or parked. Replayed mail
   * needs this, and so does mail that arrived just as the configuration changed.
   */
  appFor(row: MessageRow, now: number): AnyApp | undefined {
    const target = settingsOf(this.parts.env).targetFor(row.recipient);
    if (isApp(target) && target.name === row.target) return target;
    this.#move(row, target, true, now);
    return undefined;
  }

  #reroute(changed: Set<string>, now: number): void {
    const { db, messages, env } = this.parts;
    const { targets, targetFor } = settingsOf(env);
    for (const target of this.health.all()) {
      const kind = targets.find(({ name }) => name === target.name)?.kind;
      if (kind === "app" && changed.has(target.name)) this.health.allowRetryNow(target.name);
      else if (kind !== "app" && (kind !== "pull" || changed.has(target.name))) this.health.forget(target);
    }
    const query = "SELECT id, recipient, target, park_at FROM messages WHERE status IN ('receiving', 'pending')";
    for (const { id, recipient, target: name, park_at } of db.all<Unfinished>(query)) {
      const target = targetFor(recipient);
      const hasMoved = target.name !== name || changed.has(name) || !isApp(target);
      // Version 0.2 gave replayed mail no deadline, so it would wait for a listener for ever.
      if (hasMoved || park_at === null) this.#move(messages.get(id), target, hasMoved, now);
    }
  }

  #move(row: MessageRow | undefined, target: Target, hasMoved: boolean, now: number): void {
    const { messages, env } = this.parts;
    const { retryMs } = settingsOf(env);
    if (isApp(target)) messages.apply(row, { kind: "rerouted", target: target.name, hasMoved, retryMs }, now);
    else if (target.kind !== "keep") messages.apply(row, { kind: "unrouted" }, now);
    // The bytes of mail that is arriving may not be written yet.
    else if (row?.status === "pending") messages.apply(row, { kind: "kept", stored: true, target: target.name }, now);
  }
}
