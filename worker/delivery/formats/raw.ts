import type { App } from "../../../core/config/targets.js";
import { utf8 } from "../../../core/lib/bytes.js";
import { sha256Hex } from "../../../core/lib/crypto.js";
import { type Claims, LINK_TYPE, type Link, MESSAGE_TYPE, postHeaders, sign } from "../../../core/protocol/wire.js";
import type { Format, Post } from "./format.js";

/** The message's own bytes, signed. */
export const raw: Format = {
  memoryFactor: 1,

  async post({ envelope, message, replayNonce, links }, app, secret) {
    const now = Date.now();
    const marks = replayNonce ? { replay: replayNonce } : undefined;
    const claims = app.signature === "v1" ? { now } : { now, envelope, marks };
    if (links && message.size > app.linkAboveBytes) {
      const link = { url: await links.message(), size: message.size, sha256: await sha256Hex(message.bytes) };
      return postLink(link, claims, app, secret);
    }
    const signed = await sign(secret, message, claims);
    return { headers: { ...postHeaders(MESSAGE_TYPE, app.timeoutMs), ...signed }, body: [message.bytes] };
  },
};

async function postLink(link: Link, claims: Claims, app: App, secret: string): Promise<Post> {
  const body = utf8(JSON.stringify(link));
  const signed = await sign(secret, body, { ...claims, marks: { ...claims.marks, link: true } });
  return { headers: { ...postHeaders(LINK_TYPE, app.timeoutMs), ...signed }, body: [body], needsVerdict: true };
}
