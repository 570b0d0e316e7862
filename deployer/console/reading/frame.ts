// The document in which a message's HTML is shown. The sandbox and the content policy are what stop script, forms and
// loads. The HTML is also written anew from a list of known tags, since no policy stops <link rel="preconnect">.
import { unescape as unescapeUrl } from "node:querystring";
import { MiB } from "../../../core/lib/bytes.js";
import { base64 } from "../../../core/lib/encoding.js";
import { type Element, walkHtml } from "../../../core/mail/html/events.js";
import type { Mail } from "../../../core/mail/mail.js";
import type { Attachment } from "../../../core/mail/mime/attachment.js";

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

interface Frame {
  document: string;
  /** How many different images the message would load from other servers. */
  remoteImages: number;
  /** Whether a limit left some of the message out. */
  isCut: boolean;
}

// Many times what the largest newsletter needs, and little enough for a browser to lay out at once.
const MOST_HTML = 8 * MiB;
const MOST_ELEMENTS = 20_000;
const MOST_TEXT = 500_000;
/** Counted for each use, as one image can be named any number of times. */
const MOST_INLINE_BYTES = 25 * MiB;

const words = (list: string): Set<string> => new Set(list.split(/\s+/));
const VOID = words("area br col hr img wbr");
const KEPT = words(`a abbr address article aside b bdi bdo big blockquote body caption center cite code colgroup dd del
  details dfn div dl dt em figcaption figure font footer h1 h2 h3 h4 h5 h6 header html i ins kbd label li main map mark
  nav nobr ol p pre q rp rt ruby s samp section small span strike strong style sub summary sup table tbody td tfoot th
  thead time tr tt u ul var ${[...VOID].join(" ")}`);
/** Any other unknown element goes, and leaves its content. */
const DROPPED_WHOLE = words("script title template iframe noembed noframes select textarea");
const PLAIN_ATTRIBUTES = words(`align alt bgcolor border cellpadding cellspacing class clear color colspan coords dir
  face height hidden hspace id lang link name nowrap open role rowspan shape size span start text title type usemap
  valign value vspace width media`);

const DEFAULTS = `<meta charset="utf-8"><style>
:where(html) { color: #1c1c1c; font: 14px/1.5 Helvetica, Arial, sans-serif }
:where(body) { margin: 20px 24px; overflow-wrap: break-word }
:where(img) { max-width: 100%; object-fit: contain }
:where(blockquote[type="cite"]) { margin: 0; padding-left: 1em; border-left: 2px solid #ccc }
</style>`;

const escapeHtml = (text: string): string => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

export function frameOf({ html = "", attachments }: Pick<Mail, "html" | "attachments">, remoteImages: boolean): Frame {
  const images = new Images(attachments, remoteImages);
  // Mail without a doctype was laid out for quirks mode.
  const output = [/<!doctype html/i.test(html.slice(0, 1000)) ? "<!doctype html>" : "", DEFAULTS];
  let [elements, characters, dropping] = [0, 0, 0];
  let inStyle = false;
  const isFull = (): boolean => elements > MOST_ELEMENTS || characters > MOST_TEXT;

  walkHtml(html.slice(0, MOST_HTML), {
    open(element) {
      const { name } = element;
      if (DROPPED_WHOLE.has(name)) {
        dropping++;
        return () => dropping--;
      }
      if (dropping || isFull() || !KEPT.has(name)) return undefined;
      elements++;
      inStyle = name === "style";
      output.push(`<${name}${attributesOf(element, images)}>`);
      if (VOID.has(name)) return undefined;
      return () => {
        inStyle = false;
        output.push(`</${name}>`);
      };
    },
    text(text) {
      if (dropping || isFull()) return;
      const kept = text.slice(0, MOST_TEXT - characters);
      characters += text.length;
      output.push(inStyle ? images.inCss(kept.replace(/<!--|-->/g, "")).replaceAll("<", "\\3c ") : escapeHtml(kept));
    },
  });
  const isCut = html.length > MOST_HTML || isFull() || images.room < 0;
  return { document: output.join(""), remoteImages: images.remote.size, isCut };
}

function attributesOf({ attributes }: Element, images: Images): string {
  const write = (name: string, value: string | undefined): string =>
    value === undefined ? "" : ` ${name}="${escapeHtml(value)}"`;

  return Array.from(attributes, ([name, value]) => {
    if (PLAIN_ATTRIBUTES.has(name)) return write(name, value);
    if (name === "style") return write(name, images.inCss(value));
    if (name === "src" || name === "background") return write(name, images.resolve(value));
    if (name !== "href") return "";
    if (value.startsWith("#")) return write(name, value);
    const isLink = /^\s*(?:https?:\/\/|mailto:|tel:)/i.test(value);
    return isLink ? `${write(name, value)} target="_blank" rel="noopener noreferrer"` : "";
  }).join("");
}

/** Decides what each image's address becomes. Inline ones are embedded, as the frame may ask the console for nothing. */
class Images {
  readonly remote = new Set<string>();
  room = MOST_INLINE_BYTES;
  readonly #inline: Map<string | undefined, Attachment>;

  constructor(
    attachments: Attachment[],
    private readonly allowsRemote: boolean,
  ) {
    this.#inline = new Map(attachments.map((file) => [file.contentId?.toLowerCase(), file]));
  }

  resolve(address: string): string | undefined {
    const url = address.trim().replace(/^\/\//, "https://");
    if (/^data:/i.test(url)) return url;
    if (/^cid:/i.test(url)) return this.#embed(url.slice("cid:".length).toLowerCase());
    if (!/^https?:\/\//i.test(url)) return undefined;
    this.remote.add(url);
    return this.allowsRemote ? url : undefined;
  }

  inCss(css: string): string {
    return css.replace(/url\(\s*["']?((?:cid:|https?:|\/\/)[^\s"'()]+)["']?\s*\)/gi, (_, address: string) => {
      const url = this.resolve(address);
      return url ? `url("${url}")` : "none";
    });
  }

  #embed(id: string): string | undefined {
    const file = this.#inline.get(id) ?? this.#inline.get(unescapeUrl(id));
    if (!file) return undefined;
    this.room -= file.content.length;
    // Browsers tell the kind of a bitmap from its bytes, and senders often label one wrongly.
    const type = /^image\/[\w.+-]+$/.test(file.contentType) ? file.contentType : "image/png";
    return this.room < 0 ? undefined : `data:${type};base64,${base64(file.content)}`;
  }
}
