// HTML that is small in a message, and costly to show.
const times = (count, item, mark = "") => Array.from({ length: count }, (_, at) => item(at)).join(mark);
const red = (count, selector) => times(count, (at) => `${selector(at)}{color:red}`);

const row = "<i>a</i>".repeat(5000);
const words = "<i>a b</i> ".repeat(5000);
const blocks = "<div>a</div>".repeat(5000);
const deep = "<div>".repeat(190);
const nest = `${"<div>a ".repeat(190)}`;
const pile = (count) => `${"<div>a</div>".repeat(count)}<p style="height:900px">`;
const piled = "height:900px;margin-bottom:-900px";

/** Each is a style sheet and its markup. */
export const COSTLY_STYLES = {
  "later siblings": [red(100, (at) => `.a${at}~i`), row],
  "siblings of ancestors": [red(100, (at) => `.a${at}~b i`), `${"<u></u>".repeat(2500)}<b>${row}`],
  "next siblings": [red(1000, (at) => `.a${at}${"+i".repeat(100)}`), row],
  ancestors: [red(2000, (at) => `:nth-child(${at + 2}) i`), deep + row],
  "ancestors and parents": [red(200, (at) => `:nth-child(${at + 2})${">div".repeat(60)} i`), deep + row],
  "rules that all match": [red(4000, (at) => `:nth-child(-n+${at + 9000})`), deep + row],
  "places among a type": [red(4000, (at) => `i:nth-of-type(${at + 9000})`), row],
  "long compounds": [red(1500, (at) => `${"[lang]".repeat(45)}:nth-child(${at})`), "<i lang>a</i>".repeat(5000)],
  "a search in a long attribute": [
    red(500, (at) => `[title*="aaaaaaab${at}"] i`),
    `<b title="${"a".repeat(20_000)}">${row}`,
  ],
  "many declarations": [times(2000, (at) => `i{font:${at}px a;border:0;margin:0;background:0;flex:1}`), row],
  "a long sum": [`i{padding:calc(${times(5000, (at) => `min(${at}em,1%)`, " + ")})}`, row],
  "many fonts": [`b{font-family:${times(5000, (at) => `f${at}`, ",")}}`, `<b>${row}`],
  "many fonts, in rules of their own": [
    times(200, (at) => `.a${at}{font-family:${times(100, (font) => `f${at}x${font}`, ",")}}`),
    times(200, (at) => `<i class=a${at}>a</i>`),
  ],
  "a long list marker": [`ul{list-style-type:"${"a ".repeat(5000)}"}`, `<ul>${"<li>a".repeat(5000)}`],
  "many backgrounds": [`i{background:${times(500, () => "radial-gradient(red,#0001)", ",")}}`, row],
  "piled backgrounds": [`div{${piled};background:radial-gradient(#f001,#0001)}`, pile(5000)],
  "piled colours": [`div{${piled};background:#f001;border-radius:40%}`, pile(5000)],
  "piled borders": [`div{${piled};border:1px dotted;border-radius:40% 30%;outline:1px dotted}`, pile(5000)],
  "many shadows": [`i{box-shadow:${times(200, (at) => `0 0 ${at}px red`, ",")}}`, row],
  "wide shadows": ["i{box-shadow:0 0 300px 900px #f001}", row],
  "inherited shadows": [`b{text-shadow:${times(60, (at) => `0 0 ${at}px red`, ",")}}`, `<b>${words}`],
  "one inherited shadow": ["b{text-shadow:0 0 300px red}", `<b>${words}`],
  "piled layers": [`div{${piled};opacity:.5;background:red}`, pile(5000)],
  "piled letters": ["div{font-size:900px;line-height:0;text-decoration:underline}", pile(5000)],
  "nested underlines": ["div{text-decoration:underline overline wavy}", deep + words],
  "nested inline boxes": ["div{display:inline;border:1px solid;background:#f001}", deep + "a<br>".repeat(5000)],
  "boxes that scroll": ["div{overflow:scroll;height:9px}", blocks],
  "nested boxes that scroll": ["div{overflow:auto;height:99%;width:101%;max-height:9px;float:left}", nest],
  floats: ["i{float:left}i:nth-child(2n){float:right;height:9999px;width:0}", row],
  "nested grids": ["div{display:grid;align-items:baseline;height:100%}", nest],
  "nested flex boxes": [
    "div{display:flex;flex-flow:column wrap;height:100%;width:fit-content;align-items:baseline}",
    nest,
  ],
  "nested rows and columns": [
    "div{display:flex;flex:1 1 auto}.a{flex-direction:column}",
    "<div>a<div class=a>b".repeat(95),
  ],
  "nested tables": [
    "div{display:table;height:100%}.a{display:table-cell!important}",
    "<div>a<div class=a>b".repeat(95),
  ],
  "nested ratios": ["div{display:inline-block;aspect-ratio:1;height:100%;min-width:min-content}", nest],
  "balanced lines": ["p{text-wrap:pretty;hyphens:auto;text-align:justify}", `<p>${words}`],
  "fonts in many sizes": [
    `i{font-family:${times(100, (at) => `f${at}`, ",")}}`,
    times(5000, (at) => `<i style=font-size:${9 + at / 100}px>a</i>`),
  ],
  "fonts in sizes that build on each other": [
    `div{font-family:a,b,c,d,e,f;font-size:101%}${times(50, (at) => `.a${at}{font-size:${9 + at / 50}px}`)}`,
    times(50, (at) => `<div class=a${at}>${"<div>a".repeat(90)}${"</div>".repeat(91)}`),
  ],
  "fonts in many sizes and weights": [
    `i{font-family:a,b,c,d,e,f}${times(70, (at) => `.s${at}{font-size:${9 + at / 9}px}.w${at}{font-weight:${100 + at * 9}}`)}`,
    times(4900, (at) => `<i class="s${at % 70} w${Math.floor(at / 70)}">a</i>`),
  ],
  "as many wide shadows as fit": ["i{box-shadow:0 0 300px 900px #f001}", times(800, (at) => `<i>${at}</i>`)],
  "as many ancestors as fit": [red(2000, (at) => `:nth-child(${at + 2}) i`), deep + "<i>a</i>".repeat(50)],
  "as many siblings as fit": [red(2000, (at) => `.a${at}~i`), "<i>a</i>".repeat(200)],
  "shadows in attributes": ["", '<i style="box-shadow:0 0 300px 900px #f001">a</i>'.repeat(5000)],
  "nested underlines in attributes": ["", '<div style="text-decoration:underline overline">'.repeat(190) + words],
  "nested inline boxes in attributes": ["", '<b style="border:1px solid">'.repeat(190) + "a<br>".repeat(5000)],
  "nested inline boxes, by tag": ["b{border:1px solid;background:#f001}", "<b>".repeat(190) + "a<br>".repeat(5000)],
  "nested inline boxes, with no styles": ["", "<u>".repeat(190) + "a<br>".repeat(5000)],
  "a letter to a line, in nested boxes": [
    "p{width:0;word-break:break-all}",
    `<p>${"<u>".repeat(190)}${"a".repeat(50_000)}`,
  ],
  "as many piled backgrounds as fit": [`div{${piled};background:radial-gradient(#f001,#0001)}`, pile(800)],
  "as many piled borders as fit": [`div{${piled};border:1px dotted;border-radius:40% 30%}`, pile(100)],
  "a letter to a line": ["p{width:0;word-break:break-all;text-emphasis:dot}", `<p>${"a".repeat(100_000)}`],
};

const attachments = [{ contentId: "a", contentType: "image/gif", content: new Uint8Array(12_000) }];

/** Mail for which much more could be written than it holds. */
export const SWELLING = {
  "one picture, named 2,100 times": { html: '<img src="cid:a" alt="" width="1">'.repeat(2100), attachments },
  "one picture in many rules": { html: `<style>${"p{background:url(cid:a)}".repeat(2100)}</style>`, attachments },
  "one picture in many styles": { html: '<p style="background:url(cid:a)">'.repeat(2100), attachments },
  "short class names": { html: '<b class="a b c d e f g h i j k l m n o p"></b>'.repeat(10_000) },
  "long selectors": { html: `<style>${`${".a".repeat(140)}{color:red}`.repeat(1500)}</style>` },
  "a long media query": { html: `<style>@media ${"screen,".repeat(40)}a{${"a{color:red}".repeat(4000)}}</style>` },
  "stand-ins for a body": { html: "<body></body>".repeat(19_000) },
  "quotation marks": { html: '"'.repeat(400_000) },
  "short paragraphs": { text: "a\n\n".repeat(19_000) },
};

export const sizeOf = ({ html, text, attachments = [] }) =>
  attachments.reduce((size, { content }) => size + (content.length * 4) / 3, (html ?? text).length);
