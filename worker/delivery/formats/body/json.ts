import { type Body, inBase64, lazily, stepsOf } from "./body.js";

/** Shorter strings are written in one go. */
const LONG_STRING = 4096;

/** Stands in a value for a string that is never held whole. */
class Streamed {
  constructor(readonly quoted: Body) {}
}

/** For content that is valid UTF-8. */
export function jsonText(content: Body): Streamed {
  const escaped = lazily(function* () {
    const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
    for (const step of stepsOf(content)) yield JSON.stringify(decoder.decode(step, { stream: true })).slice(1, -1);
  });
  return new Streamed(['"', escaped, '"']);
}

export const jsonBase64 = (content: Body): Streamed => new Streamed(['"', inBase64(content), '"']);

/** What `JSON.stringify` would give for plain data, a piece at a time. */
export const inJson = (value: unknown): Body => lazily(() => write(value));

function* write(value: unknown): Generator<Body> {
  if (value instanceof Streamed) {
    yield value.quoted;
  } else if (typeof value === "string" && value.length > LONG_STRING) {
    yield jsonText(value).quoted;
  } else if (Array.isArray(value)) {
    yield "[";
    for (const [index, item] of value.entries()) yield [index > 0 ? "," : "", write(item)];
    yield "]";
  } else if (typeof value === "object" && value !== null && !(value instanceof Date)) {
    const members = Object.entries(value).filter(([, item]) => item !== undefined);
    yield "{";
    for (const [index, [key, item]] of members.entries()) {
      yield [`${index > 0 ? "," : ""}${JSON.stringify(key)}:`, write(item)];
    }
    yield "}";
  } else {
    yield JSON.stringify(value);
  }
}
