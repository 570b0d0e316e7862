import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** The newest date that the pinned workerd supports, so that local mode and production behave alike. */
export const COMPATIBILITY_DATE = "2026-04-01";

/** A file in this package's dist/, found the same way from the source and from any chunk of the bundle. */
export function builtFile(name: string): string {
  const manifest = createRequire(import.meta.url).resolve("postern-mail/package.json");
  return join(dirname(manifest), "dist", name);
}
