import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import { type MessageQuery, type ReplayRequest, STATUSES } from "../../core/admin/records.js";
import { bareAddress } from "../../core/mail/address.js";

const MOST_LISTED = 500;
const MOST_REPLAYED = 500;

const text = v.optional(v.pipe(v.string(), v.maxLength(1000, "is at most 1,000 characters")));
const cursor = v.optional(v.pipe(v.string(), v.regex(/^\d{1,16}$/, "must come from an earlier page")));
const time = v.optional(
  v.pipe(
    v.string(),
    v.check((value) => /^\d{4}-/.test(value) && Date.parse(value) >= 0, "must be a time, such as 2026-12-24T10:00:00Z"),
  ),
);
const isLimit = (limit: number): boolean => Number.isInteger(limit) && limit > 0;

const query = v.strictObject(
  {
    status: v.optional(v.picklist(STATUSES, `must be one of ${STATUSES.join(", ")}`)),
    from: text,
    to: text,
    subject: text,
    messageId: v.pipe(
      text,
      v.transform((id) => (id && bareAddress(id)) || undefined),
    ),
    search: text,
    since: time,
    until: time,
    limit: v.pipe(
      v.optional(v.string(), "50"),
      v.transform(Number),
      v.check(isLimit, "must be a whole number above 0"),
      v.toMaxValue(MOST_LISTED),
    ),
    cursor,
  },
  "is not a filter",
);

const replay = v.union([
  v.strictObject({ ids: v.pipe(v.array(v.string()), v.maxLength(MOST_REPLAYED)) }),
  v.strictObject({ status: v.picklist(["parked", "pending"]) }),
]);

function refuse(message: string): never {
  throw new HTTPException(400, { message });
}

export function readQuery(parameters: Record<string, string>): MessageQuery & { limit: number } {
  const given = Object.fromEntries(Object.entries(parameters).filter(([, value]) => value !== ""));
  const result = v.safeParse(query, given);
  return result.success ? result.output : refuse(`"${v.getDotPath(result.issues[0])}" ${result.issues[0].message}.`);
}

export const readCursor = (value = ""): string | undefined => readQuery({ cursor: value }).cursor;

export function readReplay(body: unknown): ReplayRequest {
  if (v.is(replay, body)) return body;
  return refuse(`Send {"ids": […]} with up to ${MOST_REPLAYED} ids, or {"status": "parked"} or {"status": "pending"}.`);
}
