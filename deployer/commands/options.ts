import * as v from "valibot";
import { httpUrl } from "../../core/config/values.js";
import { UsageError } from "../lib/failure.js";
import type { PlanOptions } from "../plan/carry-out.js";

/** The flags that several commands take. */
export interface SharedOptions extends PlanOptions {
  env?: string;
  config?: string;
  data?: string;
}

/** Cleans and checks something typed on the command line, as the same value in postern.toml would be. */
export function parseArgument(schema: v.GenericSchema<string>, typed: string, name: string): string {
  const result = v.safeParse(schema, typed, { abortEarly: true });
  if (result.success) return result.output;
  throw new UsageError(`${name} ${result.issues[0].message}.`);
}

/** `--url`, as a setting to spread over the file's. It takes the place of `pull` and `keep` too. */
export const urlFlag = ({ url }: { url?: string }): { url?: string; pull?: undefined; keep?: undefined } =>
  url === undefined ? {} : { url: parseArgument(httpUrl, url, "--url"), pull: undefined, keep: undefined };
