import type { HonoRequest } from "hono";
import { PosternError } from "../../../core/lib/errors.js";

export function refuse(message: string, hint?: string): never {
  throw new PosternError("validation", message, { hint });
}

export const formOf = (request: HonoRequest): Promise<FormData> =>
  request.formData().catch(() => refuse("That is not a form."));

export function textOf(form: FormData, name: string): string {
  const value = form.get(name);
  return typeof value === "string" ? value : "";
}
