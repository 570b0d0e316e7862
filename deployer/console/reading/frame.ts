// The document in which a message's HTML is shown. The HTML is what `safeHtml` gives an app, and the sandbox and the
// content policy are a second wall around it.
import { type Rendering, render, type ShownMail } from "../../../core/reading/safe-html/render.js";

/** A link opens in a tab of its own. Nothing else is allowed, so the frame has no origin. */
export const SANDBOX = "allow-popups allow-popups-to-escape-sandbox";

export const frameHeaders = (remoteImages: boolean): Record<string, string> => ({
  "Content-Security-Policy": [
    `sandbox ${SANDBOX}`,
    "default-src 'none'",
    `img-src data:${remoteImages ? " http: https:" : ""}`,
    "style-src 'unsafe-inline'",
    "font-src data:",
    "form-action 'none'",
    "base-uri 'none'",
    "frame-ancestors 'self'",
  ].join("; "),
  "Referrer-Policy": "no-referrer",
});

/**
 * In a narrow frame, mail that was laid out for a fixed width flows to fit. The layer puts these rules above the mail's
 * own important ones. Words break anywhere only in links and in cells that fill a row, so no column is squeezed flat.
 */
const HEAD = `<meta charset="utf-8"><style>
html { font: 14px/1.5 Helvetica, Arial, sans-serif }
body { margin: 20px 24px }
@media (max-width: 680px) {
  body { margin: 12px }
  @layer {
    .postern-mail * { min-width: 0 !important; max-width: 100% !important; box-sizing: border-box }
    .postern-mail :is(div, center, p, hr, a, img:not([src]), table:not([width$="%"])) { width: auto !important }
    .postern-mail table { table-layout: auto !important }
    .postern-mail * { text-wrap-mode: wrap !important }
    .postern-mail td { overflow-wrap: break-word }
    .postern-mail :is(a, pre, td:only-child) { overflow-wrap: anywhere }
    .postern-mail img { height: auto !important }
  }
}
</style>`;

export function frameOf(mail: ShownMail, remoteImages: boolean): Rendering {
  const rendering = render(mail, { remoteImages });
  // Mail without a doctype was laid out for quirks mode.
  const doctype = /<!doctype html/i.test(mail.html?.slice(0, 1000) ?? "") ? "<!doctype html>" : "";
  return { ...rendering, html: doctype + HEAD + rendering.html };
}
