import { Tokenizer } from "htmlparser2";

export interface Element {
  name: string;
  attributes: Map<string, string>;
}

interface HtmlVisitor {
  /** May return what to do when the element closes. */
  open(element: Element): (() => void) | undefined;
  text(text: string): void;
  /** Each end tag as it is written, for a visitor that nests elements by rules of its own. */
  end?(name: string): void;
}

const VOID = new Set("area base br col embed hr img input link meta param source track wbr".split(" "));
/** Their end tags are optional: the next of the same name closes them. */
const SIBLINGS = new Set("p li dd dt td th tr option".split(" "));
/** What follows these is not read as markup, so a mailer's `<title/>` would swallow the whole message. */
const RAW_TEXT = new Set("title style script".split(" "));
/** Deeper elements count as empty, as in a browser, and their text as their parent's. */
const MAX_DEPTH = 5000;

/**
 * Walks through HTML. htmlparser2 reads the tags, attributes and entities. The open elements are tracked here, since
 * its own `Parser` takes quadratic time over deeply nested tags.
 */
export function walkHtml(html: string, visitor: HtmlVisitor): void {
  const stack: { name: string; close: (() => void) | undefined }[] = [];
  const openCounts = new Map<string, number>();
  let element: Element = { name: "", attributes: new Map() };
  let [attribute, value] = ["", ""];

  const nameAt = (start: number, end: number): string => html.slice(start, end).toLowerCase();
  const ignore = (): void => undefined;

  function open(isEmpty: boolean): void {
    const { name } = element;
    if (SIBLINGS.has(name) && stack.at(-1)?.name === name) closeThrough(name);
    const close = visitor.open(element);
    if (isEmpty || VOID.has(name) || stack.length === MAX_DEPTH) {
      close?.();
    } else {
      stack.push({ name, close });
      openCounts.set(name, (openCounts.get(name) ?? 0) + 1);
    }
  }

  /** Closes everything up to the innermost element of that name, or without a name, everything. */
  function closeThrough(name?: string): void {
    for (let top = stack.pop(); top; top = stack.pop()) {
      openCounts.set(top.name, (openCounts.get(top.name) ?? 1) - 1);
      top.close?.();
      if (top.name === name) return;
    }
  }

  const tokenizer = new Tokenizer(
    { recognizeSelfClosing: true },
    {
      onopentagname: (start, end) => {
        element = { name: nameAt(start, end), attributes: new Map() };
      },
      onattribname: (start, end) => {
        [attribute, value] = [nameAt(start, end), ""];
      },
      onattribdata: (start, end) => {
        value += html.slice(start, end);
      },
      onattribentity: (codePoint) => {
        value += String.fromCodePoint(codePoint);
      },
      // As in a browser, the first of a name counts.
      onattribend: () => element.attributes.has(attribute) || element.attributes.set(attribute, value),
      onopentagend: () => open(false),
      onselfclosingtag: () => open(RAW_TEXT.has(element.name)),
      onclosetag: (start, end) => {
        const name = nameAt(start, end);
        visitor.end?.(name);
        if (openCounts.get(name)) closeThrough(name);
        // A browser reads this mistake as a line break.
        else if (name === "br") visitor.open({ name, attributes: new Map() })?.();
      },
      ontext: (start, end) => visitor.text(html.slice(start, end)),
      ontextentity: (codePoint) => visitor.text(String.fromCodePoint(codePoint)),
      onend: () => closeThrough(),
      oncdata: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onprocessinginstruction: ignore,
    },
  );
  tokenizer.write(html);
  tokenizer.end();
}
