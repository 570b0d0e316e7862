import { binaryString, concat, fromUtf8, totalLength, utf8 } from "./bytes.js";
import { base64 } from "./encoding.js";

/** A parameter's value as RFC 2231 encodes it: escaped, so that no name can end its header. */
export function extendedValue(text: string): string {
  const escaped = (character: string): string => `%${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `UTF-8''${binaryString(utf8(text)).replace(/[^\w.-]/g, escaped)}`;
}

/** Headers under which a browser saves content from mail, and never renders it on our origin. */
export const downloadHeaders = (filename: string, contentType: string): Record<string, string> => ({
  "Content-Type": /^[\w.+-]+\/[\w.+-]+$/.test(contentType) ? contentType : "application/octet-stream",
  "Content-Disposition": `attachment; filename*=${extendedValue(filename)}`,
  "Content-Security-Policy": "sandbox; default-src 'none'",
  "X-Content-Type-Options": "nosniff",
});

export const basicAuth = (userAndPassword: string): string => `Basic ${base64(utf8(userAndPassword))}`;

/** `Retry-After` is seconds or a date. Undefined when it is absent or neither. */
export function retryAfterMs(header: string | null, now: number): number | undefined {
  if (header === null) return undefined;
  const wait = /^\d+(?:\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return Number.isNaN(wait) ? undefined : Math.max(Math.ceil(wait), 0);
}

/** A URL without its query, which may hold a key. */
export function shownUrl(url: string): string {
  if (!URL.canParse(url)) return "a malformed URL";
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

export const isLoopback = ({ hostname }: URL): boolean => /^(.*\.)?localhost$|^127(\.\d+){3}$|^\[::1]$/.test(hostname);

export function isSafeForToken(baseUrl: string): boolean {
  if (!URL.canParse(baseUrl)) return false;
  const url = new URL(baseUrl);
  return !url.username && !url.password && (url.protocol === "https:" || (url.protocol === "http:" && isLoopback(url)));
}

/** The token in what was pasted. Undefined if it has a character that no token has. */
export function bareToken(pasted: string): string | undefined {
  const token = pasted.trim().replace(/^Bearer\s+/i, "");
  return /^[!-~]+$/.test(token) ? token : undefined;
}

export const isTimeout = (error: unknown): boolean => (error as Error).name === "TimeoutError";

/** Why `fetch` threw, in a word. Never its message, which can quote a header and so a secret. */
export function whyFetchFailed(error: unknown): string {
  const { cause } = error as { cause?: { code?: string } };
  return isTimeout(error) ? "timed out" : (cause?.code ?? "the request could not be made");
}

export interface ResponseStart {
  status: number;
  headers: Headers;
  /** The start of the body. */
  text: string;
}

/** Reads up to `most` bytes of the body, and cancels the rest. */
export async function readStart(response: Response, most: number): Promise<ResponseStart> {
  const { status, headers, body } = response;
  const chunks: Uint8Array[] = [];
  try {
    for await (const chunk of body ?? []) {
      chunks.push(chunk);
      if (totalLength(chunks) >= most) break;
    }
  } catch {
    // If the body breaks off or drags on, what has come will do.
  }
  return { status, headers, text: fromUtf8(concat(chunks).subarray(0, most)) };
}
