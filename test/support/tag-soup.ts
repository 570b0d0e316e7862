// Random mixes of the markup and CSS with which mail could leave its place. Every address starts with `to`.
import fc from "fast-check";

const TAGS = `a a b body blockquote br button caption center col colgroup dd details div div dl dt font form h1 h2 hr html
  img li li map math nobr ol p p pre rp rt ruby section span summary svg table table tbody td td th thead tr tr ul`;
const RAW = "iframe noscript plaintext script select style template textarea title xmp";

const mix = (pieces, maxLength) => fc.array(pieces, { maxLength, size: "max" }).map((parts) => parts.join(""));
const oneOf = (words) => fc.constantFrom(...words.split(/\s+/));

export function tagSoup(to) {
  const noise = oneOf(`{ } ; : , " ' ( ) [ ] \\ /* */ + ~ > * & @media @import url( </style> <!-- \\75rl( !important`);
  const selector = mix(
    fc.oneof(oneOf("* body html :root p div .page #page ~ + , [class] :has(p)"), fc.constant(" ")),
    4,
  );
  const declaration = fc.constantFrom(
    "color:red;",
    "position:fixed;inset:0;",
    "margin:-999px;",
    "width:9999px;",
    `background:url(${to}/url);`,
    `background:image-set("${to}/set" 1x);`,
    `list-style:"${to}/string";`,
  );
  const declarations = mix(fc.oneof(declaration, declaration, noise), 5);
  const rule = fc.tuple(selector, declarations).map(([head, body]) => `${head}{${body}}`);
  const attribute = fc.oneof(
    fc.constant(""),
    oneOf(`id=page class=page name=page onclick=run() href=javascript:run() href=${to}/link src=${to}/src
      background=${to}/background title='"><img>' / is=x-y`),
    declarations.map((css) => `style="${css.replaceAll('"', "&quot;")}"`),
  );
  return mix(
    fc.oneof(
      { weight: 30, arbitrary: fc.tuple(oneOf(TAGS), attribute).map(([name, rest]) => `<${name} ${rest}>`) },
      { weight: 10, arbitrary: oneOf(TAGS).map((name) => `</${name}>`) },
      { weight: 10, arbitrary: oneOf(`word &lt; &amp; < > " ' = --> <![CDATA[`) },
      { weight: 2, arbitrary: mix(fc.oneof(rule, rule, noise), 4).map((css) => `<style>${css}</style>`) },
      { weight: 1, arbitrary: fc.tuple(oneOf("< </"), oneOf(RAW), oneOf("> />")).map((parts) => parts.join("")) },
    ),
    40,
  );
}
