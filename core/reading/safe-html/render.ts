import { KiB } from "../../lib/bytes.js";
import type { Mail } from "../../mail/mail.js";
import type { Attachment } from "../../mail/mime/attachment.js";
import { addHtml, type Page } from "./from-html.js";
import { addPicture, addText } from "./from-text.js";
import { type PictureOptions, Pictures } from "./pictures.js";
import { replyIn } from "./reply.js";
import { Styles } from "./styles.js";
import { type Node, Tree, written } from "./tree.js";

/** A `Mail`, or as much of one as an app has stored. */
export type ShownMail = Partial<Pick<Mail, "id" | "html" | "text" | "replyText" | "attachments">>;

export interface SafeHtmlOptions extends PictureOptions {
  /** `"reply"` leaves out the quoted history. The default is `"all"`. */
  part?: "all" | "reply" | undefined;
}

export interface Rendering {
  html: string;
  /** How many different pictures the message would load from other servers. */
  remoteImages: number;
  /** Whether a limit left some of the message out. */
  isCut: boolean;
}

/** Nothing is drawn outside this box, and the grid keeps wide content from widening it. No rule of the mail's reaches it. */
const BOX = "contain:content;overflow:auto;display:grid;grid-template-columns:minmax(0,1fr);max-width:100%";
/** Mail is written for white paper. `:where` lets any rule of the page's, or of the mail's, win over these. */
const DEFAULTS =
  ":where(.postern-mail){color:#1c1c1c;background:#fff;color-scheme:light;overflow-wrap:break-word}" +
  ":where(.postern-mail img){max-width:100%;object-fit:contain}" +
  ':where(.postern-mail blockquote[type="cite"]){margin:0;padding-left:1em;border-left:2px solid #ccc}';
const CUT = '<p class="postern-mail-cut">[…]</p>';
/** What is written stays in proportion to the message. Real markup less than doubles, apart from its pictures. */
const MOST_GROWTH = 4;
const SPARE = 128 * KiB;

export function render(mail: ShownMail, options: SafeHtmlOptions): Rendering {
  const text = mail.text ?? "";
  const replyText = mail.replyText ?? text;
  const isReply = options.part === "reply" && replyText.trim() !== text.trim();
  const size = (mail.html?.trim() || text || replyText).length;
  const pictures = new Pictures(mail.attachments ?? [], options, size + SPARE);
  const room = (): number => MOST_GROWTH * size + SPARE + pictures.characters;
  const page: Page = { tree: new Tree(room), styles: new Styles(scopeOf(mail), pictures), pictures };

  if (!mail.html?.trim()) {
    addText(isReply ? replyText : text, page, isReply ? placesInReply(text, replyText) : (file) => file.textOffset);
    return finish(page.tree.nodes, page, true);
  }
  const isWhole = addHtml(mail.html, page);
  const nodes = isReply ? replyIn(page.tree.nodes, replyText) : page.tree.nodes;
  if (!nodes) return render({ ...mail, html: undefined }, options);
  const below = { ...page, tree: new Tree(() => Infinity) };
  for (const file of pictures.unplaced) addPicture(file, below);
  return finish([...nodes, ...below.tree.nodes], page, isWhole);
}

/** Differs from message to message, so that none can style another on the same page. */
const scopeOf = ({ id = "" }: ShownMail): string =>
  `m${(/^[\da-f]{16}/.test(id) ? id : crypto.randomUUID().replaceAll("-", "")).slice(0, 16)}`;

function placesInReply(text: string, replyText: string): (file: Attachment) => number | undefined {
  const start = text.length - text.trimStart().length;
  const isOpening = text.startsWith(replyText, start);
  return ({ textOffset }) => (isOpening && textOffset !== undefined ? Math.max(textOffset - start, 0) : undefined);
}

function finish(children: Node[], { tree, styles, pictures }: Page, isWhole: boolean): Rendering {
  const sheet = styles.sheetFor(children, tree.room);
  const isCut = !isWhole || tree.isFull || styles.isCut || pictures.isCut;
  const body = written({ name: "div", attributes: ` class="${styles.scope}"`, children });
  const html = `<div class="postern-mail" style="${BOX}"><style>${DEFAULTS}${sheet}</style>${body}${isCut ? CUT : ""}</div>`;
  return { html, remoteImages: pictures.remote.size, isCut };
}
