// Which Postern a Worker runs, so that an old checkout cannot replace a newer one in silence.
import { BINDING, LEDGER_SCHEMA } from "../../../core/config/bindings.js";
import type { PosternError } from "../../../core/lib/errors.js";
import { VERSION } from "../../../core/lib/version.js";
import type { Binding } from "../../cloudflare/types.js";
import { refusal } from "../../plan/plan.js";
import type { DeployedWorker } from "./deployed-worker.js";

export function releaseBindings(hasLedger: boolean): Binding[] {
  const texts = { [BINDING.version]: VERSION, ...(hasLedger && { [BINDING.ledgerSchema]: String(LEDGER_SCHEMA) }) };
  return Object.entries(texts).map(([name, text]) => ({ type: "plain_text", name, text }));
}

/** Only the first release carries no version. */
export const versionOf = ({ version }: DeployedWorker): string => version ?? "0.1.0";

/** A release is newer than its own pre-releases, such as 1.0.0-beta.2. */
export function isNewer(version: string, than: string): boolean {
  const sortable = (text: string): string => (text.includes("-") ? text.replace("-", " a ") : `${text} b`);
  return sortable(version).localeCompare(sortable(than), "en", { numeric: true }) > 0;
}

/** Why this package's code must not replace a Worker's, if it must not. Nothing forces past a newer ledger. */
export function downgradeOf(worker: DeployedWorker, force?: boolean): PosternError | undefined {
  const found = `The Worker runs Postern ${versionOf(worker)}, and this is ${VERSION}.`;
  const update = `Update your checkout, or run \`npm install postern-mail@${versionOf(worker)}\`.`;
  if (worker.ledgerSchema > LEDGER_SCHEMA) {
    return refusal(`${found} Its ledger has schema ${worker.ledgerSchema}, which this version could not open.`, update);
  }
  if (force || !isNewer(versionOf(worker), VERSION)) return undefined;
  return refusal(found, `${update} To downgrade on purpose, deploy with --force.`);
}

export function refuseDowngrade(worker: DeployedWorker, force?: boolean): void {
  const downgrade = downgradeOf(worker, force);
  if (downgrade) throw downgrade;
}
