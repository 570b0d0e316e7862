import { PosternError } from "../../../core/lib/errors.js";
import { plural } from "../../../core/lib/text.js";
import { print, printJson } from "../../lib/terminal.js";

/** One thing that `doctor` saw. Only a failure changes its exit code. */
export type Finding = { status: "ok"; message: string } | { status: "warn" | "fail"; message: string; fix: string };

export const ok = (message: string): Finding => ({ status: "ok", message });
export const warn = (message: string, fix: string): Finding => ({ status: "warn", message, fix });
export const fail = (message: string, fix: string): Finding => ({ status: "fail", message, fix });

/** Prints findings as they come, or all together as JSON. */
export class Report {
  readonly #findings: (Finding & { check: string })[] = [];
  readonly #asJson: boolean;

  constructor(asJson = false) {
    this.#asJson = asJson;
  }

  get isHealthy(): boolean {
    return this.#count("fail") === 0;
  }

  add(check: string, finding: Finding): void {
    // One cause, such as a missing zone, can stop several checks.
    if (this.#findings.some(({ message }) => message === finding.message)) return;
    this.#findings.push({ check, ...finding });
    if (this.#asJson) return;
    print(`${finding.status === "fail" ? "FAIL" : finding.status.padEnd(4)}  ${check.padEnd(8)}  ${finding.message}`);
    if (finding.status !== "ok") print(`${" ".repeat(16)}Fix: ${finding.fix}`);
  }

  /** Runs one step. If it throws, that is a failure, and the other checks go on. */
  async step<T>(check: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof PosternError)) throw error;
      this.add(check, fail(error.message, error.hint ?? "Run doctor again."));
      return undefined;
    }
  }

  async run(check: string, findings: AsyncIterable<Finding> | Iterable<Finding>): Promise<void> {
    await this.step(check, async () => {
      for await (const finding of findings) this.add(check, finding);
    });
  }

  finish(environment: string): void {
    if (this.#asJson) printJson({ environment, ok: this.isHealthy, findings: this.#findings });
    else {
      print(`\n${environment}: ${plural(this.#count("fail"), "failure")}, ${plural(this.#count("warn"), "warning")}.`);
    }
  }

  #count(status: Finding["status"]): number {
    return this.#findings.filter((finding) => finding.status === status).length;
  }
}
