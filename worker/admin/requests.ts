import type { HonoRequest } from "hono";
import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import {
  ATTEMPT_RESULTS,
  BATCH_SIZE,
  type MessageQuery,
  type ReplayRequest,
  STATUSES,
} from "../../core/admin/records.js";
import { bareAddress } from "../../core/mail/address.js";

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
    result: v.optional(v.picklist(ATTEMPT_RESULTS, `must be one of ${ATTEMPT_RESULTS.join(", ")}`)),
    target: text,
    person: v.pipe(
      text,
      v.check((typed) => typed === undefined || /.@./.test(bareAddress(typed)), "must be a whole address"),
    ),
    from: text,
    to: text,
    subject: text,
    messageId: v.pipe(
      text,
      v.transform((id) => id && (bareAddress(id) || id)),
    ),
    search: text,
    since: time,
    until: time,
    limit: v.pipe(
      v.optional(v.string(), "50"),
      v.transform(Number),
      v.check(isLimit, "must be a whole number above 0"),
      v.toMaxValue(BATCH_SIZE),
    ),
    cursor,
  },
  "is not a filter",
);

const ids = v.pipe(v.array(v.string()), v.maxLength(BATCH_SIZE));
const replay = v.union([
  v.strictObject({ ids, asOf: time }),
  v.strictObject({ status: v.picklist(["parked", "pending"]), asOf: time }),
]);

export const jsonOf = (request: HonoRequest): Promise<unknown> => request.json().catch(() => undefined);

export function refuse(message: string): never {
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
  return refuse(
    `Send {"ids": […]} with up to ${BATCH_SIZE} ids, or {"status": "parked"} or {"status": "pending"}. Any "asOf" must be a time.`,
  );
}

export const readIds = (body: unknown): string[] =>
  v.is(v.strictObject({ ids }), body) ? body.ids : refuse(`Send {"ids": […]} with up to ${BATCH_SIZE} ids.`);

export const readTarget = (body: unknown): string =>
  v.is(v.strictObject({ target: v.string() }), body) ? body.target : refuse('Send {"target": "…"}.');
