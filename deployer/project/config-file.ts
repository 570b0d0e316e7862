import { parse, TomlError } from "smol-toml";
import * as v from "valibot";
import { conflictsIn } from "../../core/config/conflicts.js";
import { type EnvironmentConfig, environmentSchema } from "../../core/config/schema.js";
import { PosternError } from "../../core/lib/errors.js";
import { explainIssue } from "./explain-issue.js";

/** Names end up in a host name, a bucket's name and a file name. */
export const NAME = /^[a-z0-9]+(?:-[a-z0-9]+)*$/;
export const NAME_RULE = "must be lower-case letters, digits and single hyphens";

const fileWith = <Table extends v.GenericSchema>(table: Table) =>
  v.strictObject({
    name: v.optional(v.pipe(v.string(), v.trim(), v.toLowerCase(), v.regex(NAME, NAME_RULE))),
    env: v.optional(v.record(v.pipe(v.string(), v.regex(NAME, NAME_RULE)), table), {}),
  });

export interface ConfigFile {
  name?: string | undefined;
  /** Each environment's settings, or the mistakes in its table, which need stop no other environment. */
  env: Record<string, EnvironmentConfig | PosternError>;
}

/** Reads the text of a postern.toml. It throws only for mistakes outside the environments. `file` is for the messages. */
export function readConfigFile(text: string, file: string): ConfigFile {
  const outline = check(fileWith(v.unknown()), parseToml(text, file), file);
  if (outline instanceof PosternError) throw outline;
  const tables = Object.entries(outline.env).map(([name, table]) => [name, readEnvironment(name, table, file)]);
  return { ...outline, env: Object.fromEntries(tables) };
}

function readEnvironment(name: string, table: unknown, file: string): EnvironmentConfig | PosternError {
  // It is checked in its place in a file, so that each message has the key's whole path.
  const checked = check(fileWith(environmentSchema), { env: { [name]: table } }, file);
  if (checked instanceof PosternError) return checked;
  const config = checked.env[name] ?? {};
  const conflicts = conflictsIn(config).map(({ key, message }) => `env.${name}.${key} ${message}`);
  return conflicts.length > 0 ? mistakes(conflicts, file) : config;
}

function check<Output>(schema: v.GenericSchema<unknown, Output>, value: unknown, file: string): Output | PosternError {
  const { success, output, issues } = v.safeParse(schema, value, { abortPipeEarly: true });
  return success
    ? output
    : mistakes(
        issues.map((issue) => explainIssue(issue, schema)),
        file,
      );
}

function mistakes(problems: string[], file: string): PosternError {
  const sentences = problems.map((problem) => `${file}: ${problem}${/[.?]$/.test(problem) ? "" : "."}`);
  return new PosternError("configuration", sentences.join("\n"));
}

function parseToml(text: string, file: string): unknown {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold a pasted secret.
    const [reason] = error.message.replace("Invalid TOML document: ", "").split("\n");
    throw new PosternError("configuration", `${file}, line ${error.line}, column ${error.column}: ${reason}.`, {
      hint: syntaxHint(text.split("\n")[error.line - 1] ?? ""),
    });
  }
}

function syntaxHint(line: string): string {
  if (/[“”‘’„]/.test(line)) return 'The line has curly quotes. Type straight ones: "like this".';
  if (/[^\S \t]|\p{Cf}/u.test(line)) return "The line has a no-break or invisible space. Type it again.";
  return 'The file is TOML: key = "text", lists in [brackets], each key once, and comments after #.';
}
