import { readConfigFile } from "../../deployer/project/config-file.js";

/** Reads the text of a postern.toml, and throws for a mistake in any of its environments. */
export function parseConfigFile(text: string, file: string) {
  const read = readConfigFile(text, file);
  for (const table of Object.values(read.env)) if (table instanceof Error) throw table;
  return read;
}
