export interface Subject {
  /** What the first prefix says. `"unknown"` is a short word before a colon that may be either. */
  prefix: "reply" | "forward" | "unknown" | undefined;
  /** The first prefix as it was written, in lower case. */
  word: string;
  /** What is left without prefixes and tags. */
  topic: string;
}

const LONGEST_SUBJECT = 400;
const REPLY =
  /^(?:re|r|aw|sv|antw|antwort|res|rif|odp|odg|ynt|vá|ats|atb|bls|απ|σχετ|отв|ответ|відп|השב|תשובה|رد|回复|回覆|答复|返信|답장|회신|trả lời)$/;
const FORWARD =
  /^(?:fwd?|forward|wg|wtr|tr|rv|enc|doorst|vb|vl|fs|pd|i|ilt|i̇lt|redir|továbbítás|trs|πρθ|пересл|הועבר|إعادة توجيه|转发|轉寄|轉發|転送|전달|chuyển tiếp)$/;
/** "Re:", "Re[2]:" or "TR :", but also a gateway's "EXTERNAL:". */
const PREFIX = /^([\p{L}\p{M}]{1,12}(?: \p{L}{1,8})?)\.?(?:\[\d+\]|\(\d+\)|\^\d+)? ?[:：] */u;
/** What gateways, lists and ticket systems put in front: "[#12]", "*** SPAM ***", "EXT -", "Ticket #12:". */
const TAG =
  /^(?:[[({<【][^\])}>】]*[\])}>】]|\*+[^*]+\*+|[A-Z]{3,} [-|]|(?:\p{L}+[ -])?#?\d{2,}|#\d|[^\p{L}\p{N}[({<【])[ :]*/u;
const GATEWAY_WORD = /^(?:\p{Lu}{3,}|[Ee]xtern\p{L}*)(?: \p{L}+)?$/u;
/** The forms of Netscape and Pine, and a prefix behind a tag of any other shape. */
const FORWARD_ANYWHERE = /(?<!\p{L})fwd? ?:|\(fwd\)$/iu;

/** Reads the prefixes that mail programs put before a subject. The first counts: "Re: Fwd:" is a reply. */
export function readSubject(subject: string): Subject {
  let topic = subject.slice(0, LONGEST_SUBJECT).trim();
  let first: Omit<Subject, "topic"> = { prefix: undefined, word: "" };
  const isForward = FORWARD_ANYWHERE.test(topic);
  for (;;) {
    const [found, written = ""] = PREFIX.exec(topic) ?? TAG.exec(topic) ?? [];
    if (!found || (found === topic && !written)) break;
    topic = topic.slice(found.length);
    const word = written.toLowerCase();
    const prefix = meaningOf(word);
    if (prefix && (!first.prefix || (first.prefix === "unknown" && first.word !== "vs"))) first = { prefix, word };
  }
  return isForward && !first.prefix ? { prefix: "forward", word: "fwd", topic } : { ...first, topic };
}

/** The subject, and what follows each tag in front of it. A gateway's "EXTERNAL:" is a tag, but "RE:" is not. */
export function behindTags(subject: string): string[] {
  const rests = [subject.slice(0, LONGEST_SUBJECT).trim()];
  for (let rest = rests[0] as string; ; rests.push(rest)) {
    const [prefix, word = ""] = PREFIX.exec(rest) ?? [];
    const isTag = GATEWAY_WORD.test(word) && !FORWARD.test(word.toLowerCase()) && !REPLY.test(word.toLowerCase());
    const tag = isTag ? prefix : TAG.exec(rest)?.[0];
    if (!tag) return rests;
    rest = rest.slice(tag.length);
  }
}

export const opensWith = (start: RegExp, subject: string): boolean =>
  behindTags(subject).some((rest) => start.test(rest));

function meaningOf(word: string): Subject["prefix"] {
  if (REPLY.test(word)) return "reply";
  if (FORWARD.test(word)) return "forward";
  return word && word.length <= 4 ? "unknown" : undefined;
}

/** Whether two subjects are the same but for their prefixes and tags. */
export const isSameTopic = (topic: string, subject: string): boolean =>
  topic !== "" && readSubject(subject).topic.toLowerCase() === topic.toLowerCase();
