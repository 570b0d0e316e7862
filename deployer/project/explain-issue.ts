// Turns what the schema found into a sentence with the key and the likely intent.
// It never quotes a value: the commonest mistake is to paste a secret where its name belongs.
import type * as v from "valibot";
import { environmentSchema } from "../../core/config/schema.js";
import { likelyWord, suggestion } from "./suggest.js";

type Issue = v.BaseIssue<unknown>;

/** The parts of a schema that lead to the schemas inside it. */
interface Shape {
  entries?: Record<string, Shape>;
  wrapped?: Shape;
  item?: Shape;
  value?: Shape;
  options?: readonly string[];
}

const unwrapped = (shape?: Shape): Shape | undefined => (shape?.wrapped ? unwrapped(shape.wrapped) : shape);

function shapeAt(schema: Shape, path: (string | number)[]): Shape | undefined {
  return path.reduce<Shape | undefined>(
    (shape, key) => unwrapped(shape?.entries?.[key] ?? shape?.item ?? shape?.value),
    schema,
  );
}

const keyOf = (path: (string | number)[]): string =>
  path.map((key, depth) => (typeof key === "number" ? `[${key}]` : depth ? `.${key}` : key)).join("");

export function explainIssue(issue: Issue, schema: v.GenericSchema): string {
  const path = (issue.path ?? []).map(({ key }) => key as string | number);
  const key = keyOf(path);
  if (issue.kind !== "schema") return `${key} ${issue.message.replace(/^Invalid.*/s, "is out of range")}`;
  if (issue.expected === "never") {
    const known = Object.keys(shapeAt(schema as Shape, path.slice(0, -1))?.entries ?? {});
    return `${key} is not a setting. ${intentOf(String(path.at(-1)), known)}`;
  }
  if (issue.input === undefined) return `${key} is missing`;
  const shape = shapeAt(schema as Shape, path);
  if (shape?.options) return `${key} has an unknown value. ${suggestion(String(issue.input), shape.options)}`;
  if (shape?.item?.entries) return `${key} must be a list of tables: start each with [[${key}]], in double brackets`;
  return `${key} must be ${KINDS[issue.type] ?? issue.expected}`;
}

const KINDS: Record<string, string> = {
  string: "text, in quotes",
  number: "a number, with no quotes or unit",
  boolean: "true or false, with no quotes",
  array: 'a list, in brackets: ["…"]',
  record: "a table",
  strict_object: "a table",
};

function intentOf(key: string, known: string[]): string {
  const keysAt = (...path: string[]): string[] => Object.keys(shapeAt(environmentSchema as Shape, path)?.entries ?? {});
  if (keysAt().includes(key)) return "It belongs directly under [env.<name>], above any table inside that.";
  if (keysAt("policy").includes(key)) return "It belongs under [env.<name>.policy].";
  if (key in environmentSchema.entries.target.wrapped.item.entries) return "It belongs under [[env.<name>.target]].";
  if (/(secret|token|password|api_?key)$/i.test(key)) {
    return "Secrets do not go in this file: put it in .env.<name>, and name the variable with secret_env if it is a target's.";
  }
  if (known.includes("env") && !likelyWord(key, known)) return `If it is an environment, write [env.${key}].`;
  return suggestion(key, known);
}
