// The built Worker with its store on, inside the rig.
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import type { Status } from "../../core/admin/records.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { builtFile } from "../../deployer/lib/package-files.js";
import { canTakeTurns, ENVELOPE, eventually, message, startWorker, type WorkerOptions } from "./worker.js";

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

export interface Breakage {
  /** Methods of R2 or of the ledger, or the start of an SQL statement. */
  steps: string[];
  how: "fail" | "lose" | "hang" | "stop" | "stop-after";
}

export async function startStore(config: EnvironmentConfig, options: WorkerOptions = {}) {
  const modules = {
    "worker.js": readFileSync(new URL("rig.workerd.js", import.meta.url), "utf8"),
    "shipped.js": readFileSync(builtFile("worker.js"), "utf8"),
  };
  const takesTurns = canTakeTurns(options);
  const worker = await startWorker(
    { store: true, on_failure: "spool", ...config },
    { modules, takesTurns, ...options },
  );
  async function rig(...command: unknown[]) {
    const response = await fetch(`${worker.url}/rig`, { method: "POST", body: JSON.stringify(command) });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }
  if (takesTurns) await rig("reset");
  return {
    ...worker,
    /** Sends a message, and gives its id beside what the sender is told. */
    async receive(raw: Uint8Array = message(), to = ENVELOPE.to) {
      const { outcome, entry } = await worker.simulate({ ...ENVELOPE, to }, raw);
      return { ...outcome, id: entry?.id ?? "" };
    },
    /** Waits for a message to be at rest in a status. */
    reaches: (id: string, status: Status, attemptCount?: number) =>
      eventually(async () => {
        const found = await worker.admin.show(id);
        expect(found).toMatchObject({ status, attemptCount: attemptCount ?? found.attemptCount });
        return found;
      }),
    /** Moves the Worker's clock on, and runs the alarm. */
    advance: (milliseconds: number) => rig("advance", milliseconds),
    /** Infinity when no alarm is set. */
    alarmIn: (): Promise<number> => rig("alarmIn").then((ms) => (ms === "never" ? Number.POSITIVE_INFINITY : ms)),
    /** Moves the clock on past an alarm that never rings. */
    loseAlarm: (milliseconds: number) => rig("loseAlarm", milliseconds),
    /** The same, but the alarm stays on record, and no new one rings: so workerd behaves after a full disk. */
    stickAlarm: (milliseconds: number) => rig("stickAlarm", milliseconds),
    fault: (fault?: Breakage) => rig("fault", fault),
    /** The storage calls and rows since this was last asked. */
    cost: (): Promise<Record<string, number>> => rig("cost"),
    /** How often the ledger has been constructed. Asking does not wake it. */
    starts: (): Promise<number> => rig("starts"),
    sql: (query: string, ...values: unknown[]) => rig("sql", query, ...values),
    objects: (): Promise<string[]> => rig("objects"),
    removeObject: (key: string) => rig("removeObject", key),
  };
}

export type Store = Awaited<ReturnType<typeof startStore>>;
