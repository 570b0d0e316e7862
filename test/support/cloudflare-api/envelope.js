// Cloudflare's answers, and the checks that every call goes through.

export class Refusal extends Error {
  constructor(status, code, message) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

export function check(condition, status, code, message) {
  if (!condition) throw new Refusal(status, code, message);
}

export const success = (result, extra) => Response.json({ success: true, errors: [], messages: [], result, ...extra });

export const failure = ({ status, code, message }, headers) =>
  Response.json({ success: false, errors: [{ code, message }], messages: [], result: null }, { status, headers });

export function paged(c, items) {
  const page = Number(c.req.query("page") ?? 1);
  const size = Number(c.req.query("per_page") ?? 20);
  check(page >= 1 && size >= 5 && size <= 50, 400, 2007, "Invalid Input: page or per_page is out of range");
  const result = items.slice((page - 1) * size, page * size);
  return success(result, { result_info: { page, per_page: size, count: result.length, total_count: items.length } });
}

export const needs =
  (permission, code = 10000) =>
  (c, next) => {
    check(c.get("token").permissions.includes(permission), 403, code, "Authentication error");
    return next();
  };
