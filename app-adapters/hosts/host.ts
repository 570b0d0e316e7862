// What the adapters share.
import { PosternError } from "../../core/lib/errors.js";
import type { Inbox } from "../inbox/inbox.js";

/**
 * Mounted without being called, `inbound` gets the host's request here, and would leave it unanswered. The fix is
 * in the message, since hosts log no hint.
 */
export function checkInbox<Env>(inbox: Inbox<Env>): void {
  if (typeof inbox?.fetch === "function") return;
  throw new PosternError(
    "configuration",
    "inbound() needs an inbox: mount inbound(inbox), where inbox is what createInbox() returned.",
  );
}

/** A request as a host without `Request` describes it. */
export interface HostRequest {
  secure: boolean;
  path: string;
  headers: Readonly<Record<string, string | readonly string[] | undefined>>;
  body: NonNullable<RequestInit["body"]>;
}

/** Never throws, whatever a stranger sent: what `Request` cannot hold is left out, and the signature decides. */
export function toRequest({ secure, path, headers: given, body }: HostRequest): Request {
  const headers = new Headers();
  for (const [name, values = []] of Object.entries(given)) {
    try {
      for (const value of [values].flat()) headers.append(name, value);
    } catch {
      // HTTP/2's ":path", or a gateway's header that names a city in Unicode.
    }
  }
  const host = /^[\w.:[\]-]+$/.exec(headers.get("Host") ?? "")?.[0] ?? "localhost";
  const url = `${secure ? "https" : "http"}://${host}${path.startsWith("/") ? path : "/"}`;
  // Always a POST, since a Request may have no body under GET and refuses some methods outright.
  const init = { method: "POST", headers, body, duplex: "half" };
  return new Request(URL.canParse(url) ? url : "http://localhost/", init);
}

/** A body that cannot be had. The inbox meets the error once the headers have passed, and reports it as its own. */
export const failingBody = (error: Error): ReadableStream<Uint8Array> =>
  new ReadableStream({ start: (controller) => controller.error(error) });
