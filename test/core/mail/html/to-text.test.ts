import { expect, test } from "vitest";
import { htmlToText } from "../../../../core/mail/html/to-text.js";

test.each([
  ["<head><title/><style /></head><p>Hi</p>", "Hi"],
  ['<p style="display:none">A preview<p style="mso-display:none">Hi', "Hi"],
  ["<head><title>T</title><style>p{}</style></head><script>if (a<b) c</script><!-- <p>no -->Hi", "Hi"],
  ["<div>One\n  <b> two</b></div>\n<div><br></div><div>Three<br>four</div>", "One two\n\nThree\nfour"],
  ["One</br>Two</BR >Three<br></br>Four", "One\nTwo\nThree\n\nFour"],
  [`<pre>${"a\n".repeat(3000)}</pre>`, "a\n".repeat(3000).trim()],
  ["<P>One<P>Two", "One\n\nTwo"],
  ["<p class=MsoNormal>One<o:p></o:p></p><p class=MsoNormal>Two</p><p class=MsoNormal>&nbsp;</p>3", "One\nTwo\n\n3"],
  ["<ul><li><p>One</p><li>Two</ul>After", "- One\n\n- Two\nAfter"],
  ["<table><tr><td>A</td><td>1</td></tr><tr><td>B<td>2</table>", "A 1\nB 2"],
  ["<pre>a\n  b</pre>", "a\n  b"],
  ['<a title="a>b" href="https://example.com/?a=1&amp;b">Log in</a>', "Log in <https://example.com/?a=1&b>"],
  ['<a href="https://example.com/">example.com</a> <a href="javascript:go()">go</a>', "example.com go"],
  ["Yes<blockquote>Sure?<blockquote>Done</blockquote></blockquote>Bye", "Yes\n> Sure?\n>> Done\nBye"],
  ['<blockquote style="margin:0 0 0 40px;border:none">Indented</blockquote>', "Indented"],
  ["</div><div><blockquote>Open</div>Closed &lt;b&gt; &#128512; 1 < 2", "> Open\nClosed <b> 😀 1 < 2"],
  [`${"<div>".repeat(100_000)}Deep`, "Deep"],
])("case %#", (html, text) => {
  expect(htmlToText(html)).toBe(text);
});

test("paragraphs that are never closed do not count as nesting", () => {
  expect(htmlToText(`${"<p>".repeat(6000)}<style>p {}</style><blockquote>Hi</blockquote>`)).toBe("> Hi");
});
