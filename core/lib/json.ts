/** Undefined when the text is not JSON. Nothing is checked against `Shape`, so the caller must doubt each field. */
export function parseJson<Shape = unknown>(text: string): Shape | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
