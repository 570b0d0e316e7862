import { createInterface } from "node:readline";
import { isCi, isTerminal, print, printJson, progress } from "../lib/terminal.js";
import { type Change, type Plan, refusal } from "./plan.js";

export interface PlanOptions {
  json?: boolean;
  dryRun?: boolean;
  yes?: boolean;
}

export const DRY_RUN = "This was a dry run: nothing was changed.";
const DONE = { create: "Created", update: "Updated", remove: "Removed" };

/** Shows a plan, gets any agreement that it needs, and applies it. `title` says whose plan it is. */
export async function carryOut(plan: Plan, title: string, options: PlanOptions): Promise<void> {
  const { changes, notes } = plan;
  show(plan, title, options.json ? progress : print);
  if (!options.dryRun) {
    if (!options.yes) await agree(toAgreeTo(plan));
    for (const change of changes) {
      await change.apply();
      progress(`${DONE[change.action]} ${change.subject}.`);
    }
  }
  if (options.json) printJson({ applied: !options.dryRun, changes, notes: [...notes] });
  else if (changes.length > 0) print(options.dryRun ? DRY_RUN : "Done.");
  if (!options.dryRun) for (const warning of plan.warnings) progress(`Warning: ${warning}`);
}

/** Gets agreement now to a plan that will be carried out later. Gives whether there was anything to agree to. */
export async function agreeAhead(plan: Plan, title: string): Promise<boolean> {
  if (toAgreeTo(plan).length === 0) return false;
  show(plan, title, progress);
  await agree(toAgreeTo(plan));
  return true;
}

const toAgreeTo = ({ risks, cautions }: Plan): string[] => (isTerminal() && !isCi() ? [...risks, ...cautions] : risks);

function show({ changes, notes }: Plan, title: string, write: (line: string) => void): void {
  write(changes.length > 0 ? `Plan for ${title}:` : `Nothing to change for ${title}.`);
  for (const line of changes.flatMap(describe)) write(`  ${line}`);
  for (const note of notes) write(`Note: ${note}`);
}

function describe({ action, subject, details = [], risk }: Change): string[] {
  const below = risk ? [...details, `Needs --yes: ${risk}`] : details;
  return [`${action} ${subject}`, ...below.map((line) => `    ${line}`)];
}

export async function agree(risks: string[], question = "Go ahead?"): Promise<void> {
  if (risks.length === 0 || (await ask(question))) return;
  throw refusal(`Nothing was changed. This needs your agreement: ${risks.join(" ")}`, "Add --yes to go ahead.");
}

/** For one risk that no plan has shown. */
export async function confirm(risk: string, { yes }: PlanOptions): Promise<void> {
  if (!yes) await agree([risk], `${risk} Go ahead?`);
}

/** Only "y" or "yes" agrees. Without a terminal, or after Ctrl-C or Ctrl-D, the answer is no. */
export async function ask(message: string): Promise<boolean> {
  if (!isTerminal()) return false;
  progress(message);
  const lines = createInterface({ input: process.stdin, output: process.stderr, prompt: "[y/N] " });
  lines.prompt();
  const { done, value } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (done) progress();
  return !done && /^y(?:es)?$/i.test(value.trim());
}
