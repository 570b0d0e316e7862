// The tests in this folder hold today's build to what each release did. They allow additions, and nothing else.
// They import no source file, and their fixtures are never edited: a failure here means that the code must change.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

const here = new URL(".", import.meta.url);

/** What record.js recorded, and the two files that were written for it. */
export const RELEASES = readdirSync(here)
  .filter((name) => /^\d+\.\d+\.\d+$/.test(name))
  .map((version) => {
    const read = (name: string) => readFileSync(new URL(`${version}/${name}`, here));
    return { version, read, recorded: (name: string) => JSON.parse(String(read(`${name}.json`))) };
  });

/** The releases that had a feature, which is known by a file that was recorded for it. */
export const releasesWith = (name: string) =>
  RELEASES.filter(({ version }) => existsSync(new URL(`${version}/${name}.json`, here)));

export const bytesOf = (base64: string) => Buffer.from(base64, "base64");

/** A copy of a recorded setting, whose URLs lead to an app of the test's own. */
export const aimedAt = <T>({ url }: { url: string }, recorded: T): T =>
  JSON.parse(JSON.stringify(recorded).replaceAll("https://app.example.com", new URL(url).origin));

/** The Worker's bindings for the variables that a configuration names. */
export const secretsOf = (variables: Record<string, string>) => ({
  INGRESS_SECRET: variables.CLOUDFLARE_INGRESS_SECRET,
  ...Object.fromEntries(Object.entries(variables).map(([name, value]) => [`SECRET_${name}`, value])),
});
