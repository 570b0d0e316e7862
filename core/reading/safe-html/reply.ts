// Finds the reply within a message's HTML. `replyText` is the judge: no cut stands unless all of its words are left.
import { BLOCKS, type Node } from "./tree.js";

/** What a text part adds to the words of the HTML: a link's address, a picture's name, a list's number, any mark. */
const ADDED =
  /<(?:https?|mailto|tel):[^\s<>]{0,4000}>|\[(?:cid|image|https?):[^\n[\]]{0,4000}\]|(?<=^[> \t]{0,16})\d{1,3}\.(?= )/;
const TOKEN = new RegExp(`${ADDED.source}|([\\p{L}\\p{N}\\p{So}]{1,100})|\\S`, "gmu");

const squeezed = (text: string): string => text.replace(/\s+/g, "");
const textOf = (nodes: readonly Node[]): string =>
  nodes.reduce<string>((text, node) => text + (typeof node === "string" ? squeezed(node) : textOf(node.children)), "");

/** Undefined when the history cannot be told from the reply in the HTML. */
export function replyIn(nodes: Node[], replyText: string): Node[] | undefined {
  const [whole, unmarked] = [textOf(nodes), withoutMarked(nodes)];
  const rest = textOf(unmarked);
  const isMarked = rest.length < whole.length;

  const inRest = isMarked ? find(replyText, rest) : undefined;
  // A colon at the end is an attribution that has lost its quote.
  if (inRest) return inRest.isOpening && /[:：]$/.test(rest) ? upTo(unmarked, inRest.end) : unmarked;
  const inWhole = find(replyText, whole);
  if (inWhole?.isOpening) return upTo(nodes, inWhole.end);
  return inWhole && isMarked ? nodes : undefined;
}

/** Where the reply's words end, if the text has them all in order, and whether it has nothing before or among them. */
function find(reply: string, text: string): { end: number; isOpening: boolean } | undefined {
  let [end, isOpening] = [0, true];
  for (const [token, word] of reply.matchAll(TOKEN)) {
    const wanted = word ?? squeezed(token);
    if (text.startsWith(wanted, end)) {
      end += wanted.length;
    } else if (word) {
      const at = text.indexOf(word, end);
      if (at < 0) return undefined;
      [end, isOpening] = [at + word.length, false];
    }
  }
  return end > 0 ? { end, isOpening } : undefined;
}

/** A copy without the nodes to skip, and without all that follows the node at which to stop. */
function pruned(nodes: readonly Node[], judge: (node: Node) => "keep" | "skip" | "stop"): Node[] {
  let hasStopped = false;
  const copy = (siblings: readonly Node[]): Node[] =>
    siblings.flatMap((node): Node[] => {
      const verdict = hasStopped ? "stop" : judge(node);
      hasStopped = verdict === "stop";
      if (verdict !== "keep") return [];
      if (typeof node === "string") return [node];
      const children = copy(node.children);
      // An empty box that was opened for the history would still draw its border.
      return hasStopped && children.length === 0 ? [] : [{ ...node, children }];
    });
  return copy(nodes);
}

const withoutMarked = (nodes: readonly Node[]): Node[] =>
  pruned(nodes, (node) => {
    if (typeof node === "string" || !node.role) return "keep";
    return node.role === "end" ? "stop" : "skip";
  });

/** Keeps that many characters, the rest of their line, and any pictures before the next words. */
function upTo(nodes: readonly Node[], end: number): Node[] {
  let [seen, isPastLine] = [0, false];
  return pruned(nodes, (node) => {
    if (typeof node !== "string") {
      isPastLine ||= seen >= end && (node.name === "br" || BLOCKS.has(node.name));
      return "keep";
    }
    const { length } = squeezed(node);
    seen += length;
    return isPastLine && length > 0 ? "stop" : "keep";
  });
}
