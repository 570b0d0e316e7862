// All that a tool says passes through here. It is JSON, so no sender's words can break out of their field.
import type { CallToolResult } from "@modelcontextprotocol/server";
import { describeError } from "../../../core/lib/errors.js";
import { withoutHiddenCharacters } from "../../../core/reading/visible/characters.js";

/** `notes` are ours, for the model. Whatever a sender could have chosen is under `untrusted`. */
export interface Told {
  notes?: string[];
  untrusted: object;
}

/** A value may be false, to say that there is no such note. */
type Note = string | false | undefined;

const LEFT_OUT = "Something that a person would not see was left out.";

/** Sets a sender's words apart, without the characters that nobody sees. `isPartial` if more has been left out. */
export function setApart(words: object, notes: Note[] = [], isPartial = false): Told {
  let isLess = isPartial;
  const untrusted = JSON.parse(JSON.stringify(words), (_, value) => {
    if (typeof value !== "string") return value;
    const visible = withoutHiddenCharacters(value);
    isLess ||= visible.isPartial;
    return visible.text;
  });
  const said = [...notes, isLess && LEFT_OUT].filter((note) => typeof note === "string");
  return { ...(said.length > 0 && { notes: said }), untrusted };
}

/** What a tool's work gives. */
export interface Answer {
  /** It goes beside the JSON, in base64. */
  picture?: { data: string; mimeType: string };
  /** What went wrong, in our own words. */
  error?: string;
}

/** The token could come back in a message, or in an error that quotes what it was given. */
export async function resultOf(work: Promise<object>, token: string): Promise<CallToolResult> {
  const { picture, ...answer }: Answer = await work.catch((error) => ({ error: describeError(error) }));
  const text = JSON.stringify(answer).replaceAll(token, "[token]");
  return {
    content: [{ type: "text", text }, ...(picture ? [{ type: "image", ...picture } as const] : [])],
    ...(answer.error && { isError: true }),
  };
}
