import { isDeepStrictEqual } from "node:util";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import type { ReportedBinding } from "../../cloudflare/types.js";
import type { DeployedWorker } from "./deployed-worker.js";
import { FINGERPRINTS, type Fingerprints } from "./fingerprints.js";
import { settingChanges } from "./setting-changes.js";
import { codeChange, type Upload } from "./upload.js";

/** What a binding holds or points at, as far as that can be known of a deployed one. */
function essence(binding: ReportedBinding, fingerprints: Fingerprints): unknown[] {
  const { type, name, text, service, bucket_name, class_name } = binding;
  if (type === "secret_text") return [type, fingerprints[name]];
  return [type, type === "plain_text" ? text : (service ?? bucket_name ?? class_name)];
}

/** What an upload would change in a Worker, one line each. None means that it need not be made. */
export function differences(
  worker: DeployedWorker,
  config: EnvironmentConfig,
  { bindings, fingerprints }: Upload,
): string[] {
  const deployed = new Map(worker.bindings.map((binding) => [binding.name, binding]));
  const wanted = new Set([FINGERPRINTS, ...bindings.map(({ name }) => name)]);
  return [
    ...codeChange(worker),
    ...bindings.flatMap((binding) => {
      const before = deployed.get(binding.name);
      if (!before) return `adds ${binding.name}`;
      if (binding.type === "inherit") return [];
      const isSame = isDeepStrictEqual(essence(before, worker.fingerprints), essence(binding, fingerprints));
      return isSame ? [] : `changes ${binding.name}`;
    }),
    ...[...deployed.keys()].filter((name) => !wanted.has(name)).map((name) => `removes ${name}`),
    ...settingChanges(worker.config, config),
  ];
}
