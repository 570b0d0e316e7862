import { parse, TomlError } from "smol-toml";
import * as v from "valibot";
import { conflictsIn } from "../../core/config/conflicts.js";
import { environmentSchema } from "../../core/config/schema.js";
import { PosternError } from "../../core/lib/errors.js";
import { explainIssue } from "./explain-issue.js";

/** Names end up in a host name, a bucket's name and a file name. */
export const NAME = /^[a-z0-9]+(?:-[a-z0-9]+)*$/;
export const NAME_RULE = "must be lower-case letters, digits and single hyphens";

const fileSchema = v.strictObject({
  name: v.optional(v.pipe(v.string(), v.trim(), v.toLowerCase(), v.regex(NAME, NAME_RULE))),
  env: v.optional(v.record(v.pipe(v.string(), v.regex(NAME, NAME_RULE)), environmentSchema), {}),
});

type ConfigFile = v.InferOutput<typeof fileSchema>;

/** Reads the text of a postern.toml, or throws with every problem in it. `file` is for the messages. */
export function parseConfigFile(text: string, file: string): ConfigFile {
  const result = v.safeParse(fileSchema, parseToml(text, file), { abortPipeEarly: true });
  const problems = result.success
    ? Object.entries(result.output.env).flatMap(([name, config]) =>
        conflictsIn(config).map(({ key, message }) => `env.${name}.${key} ${message}`),
      )
    : result.issues.map((issue) => explainIssue(issue, fileSchema));
  if (result.success && problems.length === 0) return result.output;
  const sentences = problems.map((problem) => `${file}: ${problem}${/[.?]$/.test(problem) ? "" : "."}`);
  throw new PosternError("configuration", sentences.join("\n"));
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
