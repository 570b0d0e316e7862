import type { HonoRequest } from "hono";
import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import type { AnyQuery } from "../../core/admin/records.js";
import { ATTEMPT_RESULTS, BATCH_SIZE, type ReplayRequest, SENT_STATUSES, STATUSES } from "../../core/admin/records.js";
import { bareAddress } from "../../core/mail/address.js";
import type { Refusal } from "../store/ledger/addresses/addresses.js";
import { termsOf } from "../store/words.js";

const text = v.optional(v.pipe(v.string(), v.maxLength(1000, "is at most 1,000 characters")));
export const cursor = v.optional(v.pipe(v.string(), v.regex(/^\d{1,16}$/, "must come from an earlier page")));
const time = v.optional(
  v.pipe(
    v.string(),
    v.check((value) => /^\d{4}-/.test(value) && Date.parse(value) >= 0, "must be a time, such as 2026-12-24T10:00:00Z"),
  ),
);
const isLimit = (limit: number): boolean => Number.isInteger(limit) && limit > 0;

export const limit = v.pipe(
  v.optional(v.string(), "50"),
  v.transform(Number),
  v.check(isLimit, "must be a whole number above 0"),
  v.toMaxValue(BATCH_SIZE),
);
export const flag = v.pipe(
  v.picklist(["true", "false"], "must be true or false"),
  v.transform((word) => word === "true"),
);
const wholeAddress = v.pipe(
  text,
  v.transform((typed) => typed && bareAddress(typed)),
  v.check((address) => address === undefined || /.@./.test(address), "must be a whole address"),
);

/** An object with these fields and no others. `what` says what another field is not. */
export const fields = <Entries extends v.ObjectEntries>(
  entries: Entries,
  what: string,
): v.StrictObjectSchema<Entries, v.ErrorMessage<v.StrictObjectIssue>> =>
  v.strictObject(entries, ({ expected, path }) =>
    expected === "never" ? `is not ${what}` : path || expected !== "Object" ? "is missing" : "must be a JSON object",
  );

/** Whoever names one of these means to narrow the list, and must not be given all of it for an empty variable. */
const NEVER_EMPTY = ["recipient", "address", "done", "sent", "words", "attemptedSince", "attemptedUntil"];

const ALL_STATUSES = [...STATUSES, ...SENT_STATUSES];

const query = fields(
  {
    status: v.optional(v.picklist(ALL_STATUSES, `must be one of ${ALL_STATUSES.join(", ")}`)),
    sent: v.optional(flag),
    result: v.optional(v.picklist(ATTEMPT_RESULTS, `must be one of ${ATTEMPT_RESULTS.join(", ")}`)),
    target: text,
    person: wholeAddress,
    recipient: wholeAddress,
    address: wholeAddress,
    done: v.optional(flag),
    from: text,
    to: text,
    subject: text,
    messageId: v.pipe(
      text,
      v.transform((id) => id && (bareAddress(id) || id)),
    ),
    search: text,
    words: v.pipe(
      text,
      v.check((typed) => typed === undefined || termsOf(typed).length > 0, "must have at least one word"),
    ),
    since: time,
    until: time,
    attemptedSince: time,
    attemptedUntil: time,
    limit,
    cursor,
  },
  "a filter",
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

/** Gives the clean form of what was sent, or refuses it, naming the first field that is wrong. */
export function read<Schema extends v.GenericSchema>(schema: Schema, given: unknown): v.InferOutput<Schema> {
  const { success, output, issues } = v.safeParse(schema, given);
  if (success) return output;
  const field = v.getDotPath(issues[0]);
  return refuse(`${field ? `"${field}"` : "The body"} ${issues[0].message.replace(/\.$/, "")}.`);
}

export function unlessRefused<T extends object>(result: T | Refusal): Exclude<T, Refusal> {
  if ("refusal" in result) throw new HTTPException(result.status, { message: result.refusal });
  return result as Exclude<T, Refusal>;
}

export function readQuery(parameters: Record<string, string>): AnyQuery {
  const given = Object.fromEntries(
    Object.entries(parameters).filter(([name, value]) => value !== "" || NEVER_EMPTY.includes(name)),
  );
  return read(query, given);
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

export const readMark = (body: unknown): { ids: string[]; done: boolean } =>
  v.is(v.strictObject({ ids, done: v.boolean() }), body)
    ? body
    : refuse(`Send {"ids": […], "done": true} with up to ${BATCH_SIZE} ids.`);

export const readTarget = (body: unknown): string =>
  v.is(v.strictObject({ target: v.string() }), body) ? body.target : refuse('Send {"target": "…"}.');
