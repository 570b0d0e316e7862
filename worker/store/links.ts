import type { Target } from "../../core/config/targets.js";
import { hmac, timingSafeEqual } from "../../core/lib/crypto.js";
import { hex } from "../../core/lib/encoding.js";
import { HOUR, MINUTE } from "../../core/lib/time.js";
import type { Links } from "../delivery/delivery.js";
import type { Env } from "../env.js";
import { requireBinding } from "../settings.js";
import { leaseMs } from "./timing.js";

/** An inbox fetches a message at once; an app may leave attachments to a background job. */
const MESSAGE_LINK_MS = 15 * MINUTE;
const ATTACHMENT_LINK_MS = 24 * HOUR;

const signatureOf = async (env: Env, path: string, expires: string): Promise<string> =>
  hex(await hmac(requireBinding(env, "ADMIN_TOKEN"), `link\n${path}\n${expires}`));

export function linksTo(objectKey: string, env: Env): Links {
  const link = async (path: string, lifetimeMs: number): Promise<string> => {
    const expires = String(Math.floor((Date.now() + lifetimeMs) / 1000));
    const query = new URLSearchParams({ expires, signature: await signatureOf(env, path, expires) });
    return new URL(`${path}?${query}`, requireBinding(env, "PUBLIC_URL")).href;
  };
  return {
    message: () => link(`/links/${objectKey}`, MESSAGE_LINK_MS),
    attachment: (index) => link(`/links/${objectKey}/${index}`, ATTACHMENT_LINK_MS),
  };
}

export async function isLiveLink({ pathname, searchParams }: URL, env: Env): Promise<boolean> {
  const expires = searchParams.get("expires") ?? "";
  if (!env.ADMIN_TOKEN?.trim() || !(Number(expires) * 1000 > Date.now())) return false;
  return timingSafeEqual(await signatureOf(env, pathname, expires), searchParams.get("signature") ?? "");
}

/** How long from the start of an attempt a link that it hands out may work. The bytes are kept at least as long. */
export function linkLifetimeMs(app: Target, size: number): number {
  if (app.kind !== "app") return 0;
  if (app.attachments === "link") return leaseMs(app) + ATTACHMENT_LINK_MS;
  return size > app.linkAboveBytes ? leaseMs(app) + MESSAGE_LINK_MS : 0;
}
