// Messages of any size, for the test of memory and the benchmarks.
const fill = (unit, bytes) => Buffer.alloc(bytes - (bytes % Buffer.byteLength(unit)), unit);

export const PROSE = "Voilà, the quick brown fox → jumps over the lazy dog, and back again.\r\n";
export const MARKUP = `<p><a href="https://example.org/">A</a> ${PROSE}`;
const XML = '<row id="1"><name>→</name></row>\r\n';
const quotedPrintable = (text) =>
  text.replace(/=|[^\0-\x7f]/g, (character) => encodeURIComponent(character).replaceAll("%", "="));

export const part = (type, encoding, body) => [
  `--b\r\nContent-Type: ${type}\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n`,
  body,
  "\r\n",
];

const ENCODERS = {
  "8bit": (unit) => unit,
  "quoted-printable": quotedPrintable,
  base64: (unit) => Buffer.from(unit.repeat(57)).toString("base64").replace(/.{76}/g, "$&\r\n"),
};

export const text = (subtype, unit, bytes, encoding = "8bit") =>
  part(`text/${subtype}; charset=utf-8`, encoding, fill(ENCODERS[encoding](unit), Math.floor(bytes)));

export const file = (bytes) => part("image/png", "base64", fill(ENCODERS.base64("x"), Math.floor(bytes)));

export const repeated = (count, lines) => Array(count).fill(lines).flat();

export function message(parts, header = "", subtype = "mixed") {
  const start = `From: a@example.org\r\n${header}Content-Type: multipart/${subtype}; boundary=b\r\n\r\n`;
  return Buffer.concat([start, ...parts, "--b--\r\n"].map((piece) => (piece.buffer ? piece : Buffer.from(piece))));
}

export const headerOf = (name, unit, bytes) => `${name}: ${fill(unit, bytes)}\r\n`;

const tinyHtml = part("text/html", "8bit", "<p>Hello</p>");

/** Each makes a message of about so many bytes. */
export const TEXT_KINDS = {
  Text: (bytes) => message(text("plain", PROSE, bytes)),
  HTML: (bytes) => message(text("html", MARKUP, bytes)),
  "Quoted-printable text": (bytes) => message(text("plain", PROSE, bytes, "quoted-printable")),
  "Text and HTML, quoted-printable": (bytes) =>
    message(
      [...text("plain", PROSE, bytes / 2, "quoted-printable"), ...text("html", MARKUP, bytes / 2, "quoted-printable")],
      "",
      "alternative",
    ),
  "XML as text after HTML": (bytes) => message([...tinyHtml, ...text("plain", XML, bytes)]),
  "Base64 text after HTML": (bytes) => message([...tinyHtml, ...text("plain", PROSE, bytes, "base64")]),
  "Ten texts and ten of HTML": (bytes) =>
    message(repeated(10, [...text("html", MARKUP, bytes / 20), ...text("plain", PROSE, bytes / 20)])),
};

const besideFile = (parts) => message([...parts, ...file(25 * 1024 * 1024 - 4096 - totalLength(parts))]);
const totalLength = (parts) => parts.reduce((sum, { length }) => sum + length, 0);

/** Each has so many bytes of the most costly text of its kind, and a file that brings it to 25 MiB. */
export const HOSTILE_KINDS = {
  "Quoted `<pre>`": (bytes) =>
    besideFile(part("text/html", "8bit", `${"<blockquote>".repeat(8)}<pre>→${fill("a\n", bytes)}`)),
  "Quoted `<pre>`, long lines": (bytes) =>
    besideFile(part("text/html", "8bit", `${"<blockquote>".repeat(8)}<pre>${fill("→ a\xa0b c d\r\n", bytes)}`)),
  "Quoted `<pre>` after text": (bytes) =>
    besideFile([
      ...text("plain", PROSE, 100),
      ...part("text/html", "8bit", `${"<blockquote>".repeat(8)}<pre>→${fill("a\n", bytes)}`),
    ]),
  "Flowed text": (bytes) => besideFile(text("plain; format=flowed; delsp=yes", "> →a \r\n", bytes)),
  "Flowed prose": (bytes) => besideFile(text("plain; format=flowed", PROSE.replace("\r", " \r"), bytes)),
  Prose: (bytes) => besideFile(text("plain", PROSE, bytes, "quoted-printable")),
  "Text in mixed charsets": (bytes) =>
    besideFile(text("plain", Buffer.from("\xe2\x86\x92 \x80 a\0b caf\xe9\r\n", "latin1"), bytes)),
  Markup: (bytes) => besideFile(text("html", MARKUP, bytes)),
  "Twenty texts": (bytes) => besideFile(repeated(20, text("plain", PROSE, bytes / 20))),
  "Ten texts and ten of HTML": (bytes) =>
    besideFile(repeated(10, [...text("plain", PROSE, bytes / 20), ...text("html", MARKUP, bytes / 20)])),
};

const legacy = (label, unit) => (bytes) =>
  message(part(`text/plain; charset=${label}`, "8bit", Buffer.alloc(bytes - (bytes % unit.length), unit, "latin1")));

export const LEGACY_KINDS = {
  "Shift_JIS without a label": legacy('""', "\x82\xb1\x82\xf1\x82\xc9\x82\xbf\x82\xcd\r\n"),
  "UTF-7": legacy("utf-7", "Gr+APwA3w-e "),
  "UTF-8 mixed with Windows-1252": legacy("utf-8", "caf\xe9 caf\xc3\xa9 "),
  "Encoded words": (bytes) => message(file(100), headerOf("Subject", "=?gbk?q?=D6=D0?= =?x?b?YQ==?=b", bytes)),
};

const partsWith = (header) => (bytes) =>
  message(repeated(Math.ceil(bytes / header.length), [Buffer.from(`--b\r\n${header}\r\n\r\nx\r\n`, "latin1")]));
const many = (unit) => unit.repeat(16_000 / unit.length);

/** Each has as many parts with such a header as make up so many bytes. */
export const PART_HEADER_KINDS = {
  "4,000 parameters": partsWith(`Content-Type: text/plain${many(";a=b")}; charset=utf-8; format=x; name=a`),
  "Pieces of a name": partsWith(`Content-Disposition: attachment${many(";filename*1*=%e9")}`),
  Comments: partsWith(`Content-Type: ${many("(a)")} image/png; name=a`),
  "Encoded words": partsWith(`Content-Type: image/png\r\nContent-ID: ${many("=?x?q?=e9=e8=e7=e6?=a")}`),
  "Bytes with no label": partsWith(
    `Content-Type: image/png; name=${"\xe9\xe8".repeat(500)}\r\nContent-ID: \xe9\xe8\xe7\xe6`,
  ),
  Fields: partsWith(many("a:b\r\n").trimEnd()),
};
