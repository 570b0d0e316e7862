import { PosternError } from "../../core/lib/errors.js";

/** One write. It is made only after the whole plan has been shown and agreed to. */
export interface Change {
  action: "create" | "update" | "remove";
  /** Reads on from the action: "rule support@example.com". */
  subject: string;
  details?: string[];
  /** Why this change needs agreeing to, if it does. */
  risk?: string | undefined;
  /** What to know first, but must not stop a script: a person at a terminal is asked, and anything else is warned. */
  caution?: string | undefined;
  apply(): Promise<unknown>;
}

/** What a command means to do, in order. Making a plan only reads, so every refusal comes before the first write. */
export class Plan {
  readonly changes: Change[] = [];
  readonly notes = new Set<string>();
  /** Notes that must not be missed, and so are also the last thing printed. */
  readonly warnings: string[] = [];

  get risks(): string[] {
    return [...new Set(this.changes.flatMap(({ risk }) => risk ?? []))];
  }

  get cautions(): string[] {
    return this.changes.flatMap(({ caution }) => caution ?? []);
  }

  add(change: Change): void {
    if (change.caution) this.warn(change.caution);
    this.changes.push(change);
  }

  note(text: string): void {
    this.notes.add(text);
  }

  warn(text: string): void {
    this.note(text);
    this.warnings.push(text);
  }
}

/** Names what was found, and the way out. */
export const refusal = (found: string, wayOut: string): PosternError =>
  new PosternError("refused", found, { hint: wayOut });

/** Whichever of these risks there are, as one. */
export const anyOf = (...risks: (string | false | undefined)[]): string | undefined =>
  risks.filter(Boolean).join(" ") || undefined;
