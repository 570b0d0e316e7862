/** One secret, a comma-separated list or an array, newest first. May be undefined, as a variable may be. */
export type Secrets = string | undefined | readonly (string | undefined)[];

/** The usable secrets. Blank entries are dropped, since anyone could sign with those. */
export function listSecrets(secrets: Secrets): string[] {
  return [secrets]
    .flat()
    .flatMap((entry) => (typeof entry === "string" ? entry.split(",") : []))
    .map((secret) => secret.trim())
    .filter((secret) => secret !== "");
}
