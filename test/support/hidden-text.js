// Ways to hide a word, and ways that only look like it. WORD stands for the word.
const styled = (css, tag = "div") => `<${tag} style="${css}">WORD</${tag}>`;
const ruled = (css, markup = '<p class="a">WORD</p>') => `<style>${css}</style>${markup}`;
const inside = (outer, inner) => `<div style="${outer}">${styled(inner)}</div>`;

export const HIDDEN = [
  // Elements and attributes
  ...["<!-- WORD -->", "<p hidden>WORD</p>", "<p popover>WORD</p>", '<p title="WORD">a</p>', "<title>WORD</title>"],
  ...["script", "template", "dialog", "details", "video", "noembed", "datalist"].map((tag) => `<${tag}>WORD</${tag}>`),
  ...["<select><option>a<option>WORD</select>", "<svg><desc>WORD</desc></svg>", '<a href="https://a.test/WORD">a</a>'],
  // Styles of the element's own
  ...[
    ...[
      "display:none",
      "DISPLAY :\n NONE !important",
      "d\\69splay:n\\6f ne",
      "display:/**/none",
      "display:none;display:x",
    ],
    ...["visibility:hidden", "visibility:collapse", "content-visibility:hidden", "--a:none;display:var(--a)"],
    ...["font-size:0", "font-size:1px", "font:0/0 a", "font-size:calc(9px - 4px*2)"],
    ...["opacity:0", "opacity:.02", "opacity:0%", "filter:opacity(0)", "x:'\\'';opacity:0;y:''"],
    ...["color:white", "color:#FEFEFE", "color:rgb(255 255 255)", "color:hsl(0,0%,100%)", "color:oklch(1 0 0)"],
    ...["color:transparent", "color:#0000", "color:canvas", "color:color-mix(in srgb,white,white)"],
    ...["-webkit-text-fill-color:transparent", "color:navy;background:navy", "background-color:currentcolor"],
    ...["color:#fff;background:url(gone.png)", "color:red;background:linear-gradient(red,red)"],
    ...["max-height:0;overflow:hidden", "height:1px;overflow-y:clip", "width:0;overflow:hidden"],
    ...["position:absolute;clip:rect(0,0,0,0)", "clip-path:inset(50%)", "clip-path:circle(0)"],
    ...["position:absolute;left:-9999px", "position:relative;top:-999em", "position:fixed;top:200vh"],
    ...["position:absolute;top:-200px", "margin-left:-9999px", "text-indent:-9999px", "transform:translateX(-200vw)"],
    ...["transform:scale(0)", "transform:scaleY(.01)", "scale:0", "zoom:.05"],
  ].map((css) => styled(css)),
  '<p style="display:none" style="display:block">WORD</p>',
  '<p style="display&#58;none">WORD</p>',
  // What is inherited
  inside("font-size:14px", "font-size:.1em"),
  inside("font-size:14px", "font-size:5%"),
  inside("opacity:0", "opacity:1"),
  inside("font-size:0", "font-size:200%"),
  inside("background:#123", "color:#123"),
  inside("--a:white", "color:var(--a, black)"),
  ...['<font color="white">WORD</font>', '<font color="fxfxfx">WORD</font>', '<body text="#fff">WORD'],
  ...['<table bgcolor="black"><tr><td>WORD</table>', '<body link="white"><a href="#">WORD</a>'],
  // Style sheets
  ...[
    ".a",
    "P",
    "[class^=a]",
    "body>p:first-child",
    ":root .a",
    "p:not(.b)",
    ":is(b,.a)",
    ".\\61",
    "body:has(p) p",
  ].map((selector) => ruled(`${selector}{display:none}`)),
  ruled("i+b~u{font-size:0}", "<i></i><b></b><s></s><u>WORD</u>"),
  ruled("li:nth-last-of-type(2n){color:#fff}", "<ul><li>WORD<li>a</ul>"),
  ruled("#b{opacity:0}.a.a{opacity:1}", '<p class="a" id="b">WORD</p>'),
  ruled(".a{display:none!important}", '<p class="a" style="display:block">WORD</p>'),
  ...[
    "@media screen",
    "@media (min-width:600px)",
    "@media (width>1px)",
    "@supports (color:red)",
    "@layer a",
    "body",
  ].map((block) => ruled(`${block}{.a{display:none}}`)),
  ...["@media (max-width:600px){.a", "@media print{.a", "@supports (a:b){.a", ".a:hover", ".a,!", ".a:unknown"].map(
    (head) => ruled(`.a{display:none}${head}{display:block}`),
  ),
  ruled("p::first-line{color:white}"),
  '<p class="a">WORD</p><style>.a{display:none}</style>',
  // Tags that a browser nests in its own way
  "<p><font color=white>a</p><p>WORD",
  "<span><div hidden></span>WORD</div>",
  "<div hidden><table><td></div>WORD</table>",
  "<b><div hidden></b>WORD</div>",
  "<div hidden/>WORD",
];

export const SHOWN = [
  ...[
    "WORD",
    "<noscript>WORD</noscript>",
    "<details open>WORD</details>",
    "<details><summary>WORD</summary></details>",
  ],
  ...["<select><option>a<option selected>WORD</select>", "<textarea>WORD</textarea>", "<o:p>WORD</o:p>"],
  ...[
    ...["display:none;display:block", "mso-hide:all", "opacity:.6", "color:#aaa", "font-size:9px", "font:700 1em a"],
    ...["font-size:clamp(14px,1vw,18px)", "color:#fff;background:#06c url(gone.png)", "color:oklch(.2 0 0)"],
    ...[
      "color:#fff;background:linear-gradient(90deg,#06c 0%,rgb(0,0,0))",
      "color:var(--gone)",
      "line-height:0;margin:20px",
    ],
    "background:linear-gradient(red,blue);background-clip:text;color:transparent",
    ...["height:0", "height:0;padding-bottom:56%;overflow:hidden", "max-height:0;max-height:none;overflow:hidden"],
    ...["left:-9999px", "position:relative;left:50%;margin-left:-300px", "clip:rect(0,0,0,0)", "transform:scale(1.1)"],
  ].map((css) => styled(css)),
  styled("height:0;overflow:hidden", "span"),
  '<p hidden style="display:block">WORD</p>',
  '<table><tr><td style="height:1px;overflow:hidden">WORD</table>',
  inside("font-size:0", "font-size:14px"),
  inside("visibility:hidden", "visibility:visible"),
  inside("color:#fff", "background:#222"),
  '<div style="font-size:0"><font size="2">WORD</font></div>',
  '<font color="white"><a href="#">WORD</a></font>',
  '<body bgcolor="000000" text="ffffff">WORD',
  ...[".b", "div .a", ".a::after", ".a:hover", "p:not(.a)", "p:nth-child(2)"].map((head) =>
    ruled(`${head}{display:none}`),
  ),
  ruled("@media (max-width:600px){.a{display:none}}"),
  ruled("@media (prefers-color-scheme:dark){.a{color:#fff}}"),
  ruled(".a{display:none}@media only screen and (min-width:480px){.a{display:block}}"),
  ruled(".a{color:#fff}", '<p class="a" style="color:#000">WORD</p>'),
  '<style media="print">p{display:none}</style><p>WORD',
  "<!--[if !mso]><!--><p>WORD</p><!--<![endif]-->",
  "<p hidden>a<div>WORD</div>",
  "<ul><li hidden><span>a<li>WORD</ul>",
  '<table><tr><td style="font-size:0"><span>a<td>WORD</table>',
  "<table hidden>WORD<tr><td>a</table>",
  "<font color=white><div>a</font>WORD</div>",
];
