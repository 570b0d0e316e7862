import { ATTEMPT_RESULTS, type Counts } from "../../core/admin/records.js";
import type { TargetRow } from "../store/ledger/retry/health.js";

type Sample = [labels: Record<string, string>, value: number];

function family(name: string, type: "gauge" | "counter", help: string, samples: Sample[]): string {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([key, text]) => `${key}=${JSON.stringify(text)}`);
    return `${name}${pairs.length > 0 ? `{${pairs}}` : ""} ${value}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

/** The state of the store in Prometheus's text format. */
export function metrics(
  { statuses, oldestPendingAt, down: failing }: Counts,
  targets: TargetRow[],
  now: number,
): string {
  const waited = oldestPendingAt ? Math.round((now - Date.parse(oldestPendingAt)) / 1000) : 0;
  const messages = Object.entries(statuses).map(([status, count]): Sample => [{ status }, count]);
  const down = targets.map(
    ({ name }): Sample => [{ target: name }, Number(failing.some(({ target }) => target === name))],
  );
  const attempts = targets.flatMap((target) =>
    ATTEMPT_RESULTS.map((result): Sample => [{ target: target.name, result }, target[result]]),
  );
  return [
    family("postern_messages", "gauge", "Messages in the store.", messages),
    family("postern_oldest_pending_seconds", "gauge", "Age of the oldest pending message.", [[{}, waited]]),
    family("postern_target_down", "gauge", "Whether the target is failing.", down),
    family("postern_attempts_total", "counter", "Attempts to deliver.", attempts),
  ].join("");
}
