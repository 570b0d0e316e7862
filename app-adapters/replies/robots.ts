import { type Address, isUnattended } from "../../core/mail/address.js";
import type { Mail } from "../../core/mail/mail.js";
import { hasRobotMarks } from "../../core/reading/automatic/robots.js";

/** Whether an automatic answer could start a loop, or reach a whole list. One to `author` passes the list by. */
export function isFromRobot({ kind, envelope, from, headers }: Mail, author?: Address): boolean {
  return (
    kind !== "human" ||
    envelope?.from === "" ||
    envelope?.from === "<>" ||
    isUnattended((author ?? from).address) ||
    hasRobotMarks((name) => headers.getAll(name), author !== undefined)
  );
}

/** Asks other responders for the same restraint. Exchange reads only the second. */
export const automaticHeaders = (how: "auto-replied" | "auto-generated"): Record<string, string> => ({
  "Auto-Submitted": how,
  "X-Auto-Response-Suppress": "All",
});
