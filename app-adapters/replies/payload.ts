import { type Bytes, fromUtf8, utf8 } from "../../core/lib/bytes.js";
import { hex } from "../../core/lib/encoding.js";
import { PosternError } from "../../core/lib/errors.js";
import { parseJson } from "../../core/lib/json.js";
import { ID_PACKINGS, type Packing } from "./ids.js";

export function toJson(payload: unknown): string {
  let cause: unknown;
  try {
    const json = JSON.stringify(payload);
    if (json !== undefined) return json;
  } catch (error) {
    cause = error;
  }
  throw new PosternError("validation", `A payload must be JSON, and this ${typeof payload} value is not.`, {
    hint: "Pass a string, a number or a plain object, such as a record's id.",
    cause,
  });
}

/** Undefined when the bytes are not JSON. */
export const fromJson = (bytes: Uint8Array): unknown => parseJson(fromUtf8(bytes));

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

const packUuid = (text: string): Bytes | undefined =>
  UUID.test(text) ? Uint8Array.from(text.match(/\w\w/g) ?? [], (pair) => Number.parseInt(pair, 16)) : undefined;
const unpackUuid = (bytes: Uint8Array): string => hex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

/** An address has little room. A token holds its packing's index, so this order can never change. */
const PACKINGS: Packing[] = [
  { pack: packUuid, unpack: unpackUuid },
  { pack: packUuid, unpack: (bytes) => unpackUuid(bytes).toUpperCase() },
  { pack: utf8, unpack: fromUtf8 },
  { pack: () => undefined, unpack: fromJson },
  ...ID_PACKINGS,
];
const AS_JSON = 3;

interface Packed {
  packing: number;
  bytes: Bytes;
}

/** Uses the first packing that gives the payload back exactly and fits. If none fits, the result is over `room`. */
export function packPayload(payload: unknown, room: number): Packed {
  const exact = PACKINGS.flatMap(({ pack, unpack }, packing) => {
    const bytes = typeof payload === "string" ? pack(payload) : undefined;
    return bytes && unpack(bytes) === payload ? [{ packing, bytes }] : [];
  });
  const fitting = exact.find(({ bytes }) => bytes.length <= room) ?? exact[0];
  return fitting ?? { packing: AS_JSON, bytes: utf8(toJson(payload)) };
}

/** Undefined for a packing that does not exist. */
export const unpackerOf = (packing: number): Packing["unpack"] | undefined => PACKINGS[packing]?.unpack;
