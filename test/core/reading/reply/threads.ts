// Builds threads as mail programs would, with no help from the code that reads them.
import fc from "fast-check";
import { attribution, attributions, headerBlocks } from "./layouts.js";

const SCRIPTS = [
  { letters: "abcdefghiklmnoprstuvwyéü", space: " ", ends: [".", "?", "!"] },
  { letters: "абвгдежзиклмнопрстуя", space: " ", ends: [".", "?"] },
  { letters: "請求書再送住所変更注文商品返金確認連絡配達あいうえおかがきくけ", space: "", ends: ["。", "？"] },
  { letters: "กขคงจฉชซญดตถทนบปผพฟมยรลวสหอ", space: "", ends: [""] },
];

export function wrap(text, width) {
  const breakable = new RegExp(`(?=.{${width + 1}})(?:(.{1,${width}}) |([\\u0e00-\\u9fff]{${width >> 1}}))`, "gy");
  return text
    .split("\n")
    .map((line) => line.replace(breakable, "$1$2\n"))
    .join("\n");
}

const marked = (mark) => (text) => text.replace(/^/gm, mark);
const safeLink = (url) => `https://safe.example.net/?url=${encodeURIComponent(url)}&data=05%7C01`;
const LINK_STYLES = [(url) => url, safeLink, (url) => `${url}<${safeLink(url)}>`, (url) => `<${url}>`];
const MARKS = ["", "", "", "> ", ">", "| ", ": ", "    ", "HD> ", "» "];
const INTRODUCTIONS = ["", "", "", "", ...attributions.slice(0, 4), ...headerBlocks.slice(0, 7)];

const turn = fc.record({
  paragraphs: fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 2, maxLength: 3 }),
  place: fc.constantFrom("above", "below", "between", "beside"),
  introduction: fc.constantFrom(...INTRODUCTIONS),
  mark: fc.constantFrom(...MARKS),
  width: fc.constantFrom(40, 60, 72, 1000),
  link: fc.constantFrom(...LINK_STYLES),
  isHtml: fc.boolean(),
});

/** Each message has its `text`, and the `sentences` that are new in it. */
export const threads = fc
  .record({
    script: fc.constantFrom(...SCRIPTS),
    seed: fc.integer({ min: 1, max: 2 ** 30 }),
    turns: fc.array(turn, { minLength: 2, maxLength: 4 }),
  })
  .map(({ script, seed, turns }) => {
    const below = (limit) => {
      seed = (seed * 48_271) % 2_147_483_647;
      return seed % limit;
    };
    const some = (count, make) => Array.from({ length: count }, make);
    // Few words, so that new sentences share many with the old.
    const vocabulary = some(40, () => some(3 + below(5), () => script.letters[below(script.letters.length)]).join(""));
    const sentence = (least) =>
      some(least + below(6), () => vocabulary[below(40)]).join(script.space) + script.ends[below(script.ends.length)];
    const gap = script.ends[0] === "。" ? "" : " ";

    const messages = [];
    for (const { paragraphs, place, introduction, mark, width, link, isHtml } of turns) {
      const own = paragraphs.map((count) => some(count, () => sentence(7)));
      const sentences = own.flat();
      const top = own.map((each) => each.join(gap) + (below(3) ? "" : ` https://shop.example/a/${below(999)}`));
      const previous = messages.at(-1);
      if (!previous) {
        messages.push({ text: top.join("\n\n"), words: top.join("\n\n"), sentences, isHtml });
        continue;
      }
      const old = previous.text.replace(/(?<![<\w])https:\/\/shop\.example\/a\/\d+/g, link).split("\n\n");
      const copied = old.map((paragraph, at) => {
        const isAnswered = at < 2 && previous.opensWithWords !== false && /between|beside/.test(place);
        const answer = isAnswered ? sentence(2) : "";
        if (answer) sentences.push(answer);
        if (answer && place === "beside" && !mark) return wrap(`${paragraph} ${answer}`, width);
        return marked(mark)(wrap(paragraph, width)) + (answer && `\n${answer}`);
      });
      const history = [
        introduction || (below(4) || !mark.includes(">") ? "" : attribution),
        copied.join(`\n${mark}\n`),
      ];
      const parts = place === "below" ? [...history, ...top] : [...top, ...history];
      messages.push({
        text: parts.filter(Boolean).join("\n\n"),
        words: [...top, ...sentences.slice(own.flat().length)].join("\n\n"),
        sentences,
        isHtml,
        opensWithWords: place !== "below",
      });
    }
    return messages;
  });
