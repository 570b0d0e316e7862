import { build } from "esbuild";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { decodeBase64, decodeByTable } from "../../../../core/mail/mime/base64.js";
import { decodeSoundStart } from "../../../../core/mail/mime/native-base64.js";
import { startRuntime } from "../../../../deployer/local/runtime.js";

const seed = 20_261_225;
const SLICE = 65_536;
const NOISE = Buffer.from(fc.sample(fc.nat(255), { seed, numRuns: 9973, unbiased: true }));

/** Lines of these widths, in turn. */
const layout = fc.record({
  size: fc.oneof(fc.nat(1000), fc.integer({ min: 48_000, max: 160_000 })),
  widths: fc.oneof(
    fc.constantFrom([76], [75], [64], [998], [1e6]),
    fc.array(fc.integer({ min: 20, max: 90 }), { minLength: 2, maxLength: 5 }),
  ),
  lineBreak: fc.constantFrom("\r\n", "\n"),
});

function encode({ size, widths, lineBreak }) {
  const text = Buffer.alloc(size, NOISE).toString("base64");
  const lines = [];
  for (let at = 0; at < text.length; at += lines.at(-1).length) {
    lines.push(text.slice(at, at + widths[lines.length % widths.length]));
  }
  return lines.join(lineBreak) + lineBreak;
}

const splinter = fc.oneof(
  fc.constantFrom(..."=-_ \t\f\r\n\0*A", "", "==", "====", "==\r\n", "\r\n\r\n", "----", "    "),
  // In UTF-8: a byte order mark, and a letter whose low byte is a digit.
  fc.constantFrom("\xef\xbb\xbf", "\xc5\x81"),
  fc.nat(255).map((byte) => String.fromCharCode(byte)),
);
const place = fc.oneof(fc.nat(1000), fc.nat(220_000), fc.integer({ min: SLICE - 6, max: SLICE + 6 }));
const damaged = fc
  .tuple(layout, fc.array(fc.tuple(place, fc.nat(4), splinter), { maxLength: 3 }))
  .map(([layout, damage]) =>
    damage.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), encode(layout)),
  );

/** Also says how much the runtime decoded, since a decoder that always gave up would pass as equal. */
const readingOf = (input, decodeBase64, decodeSoundStart) => ({
  bytes: decodeBase64(input),
  read: decodeSoundStart(input, new Uint8Array(input.length)).read,
});

const runtimes = {
  Node: async () => async (input) => readingOf(input, decodeBase64, decodeSoundStart),
  async workerd() {
    const contents = `import { decodeBase64 } from "./core/mail/mime/base64.ts";
      import { decodeSoundStart } from "./core/mail/mime/native-base64.ts";
      export default {
        async fetch(request) {
          const { bytes, read } = (${readingOf})(await request.bytes(), decodeBase64, decodeSoundStart);
          return new Response(bytes, { headers: { read } });
        },
      };`;
    const stdin = { contents, resolveDir: "." };
    const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false });
    const { url, stop } = await startRuntime({ bindings: {}, modules: { "worker.js": outputFiles[0].text } });
    onTestFinished(stop);
    return async (body) => {
      const response = await fetch(url, { method: "POST", body });
      return { bytes: new Uint8Array(await response.arrayBuffer()), read: Number(response.headers.get("read")) };
    };
  },
};

test.each(Object.keys(runtimes))("%s decodes sound base64 itself, and any as the table does", async (name) => {
  const decode = await runtimes[name]();
  const isSound = fc.asyncProperty(layout, async (layout) => {
    const input = Buffer.from(encode({ ...layout, size: layout.size * 3 }), "latin1");
    const { bytes, read } = await decode(input);
    expect(Buffer.alloc(layout.size * 3, NOISE).equals(bytes)).toBe(true);
    expect(input.length - read).toBeLessThan(256);
  });
  await fc.assert(isSound, { seed, numRuns: 25 });

  const isEqual = fc.asyncProperty(damaged, async (text) => {
    const input = Buffer.from(text, "latin1");
    const expected = Buffer.alloc(input.length);
    const { bytes } = await decode(input);
    expect(expected.subarray(0, decodeByTable(input, expected)).equals(bytes)).toBe(true);
  });
  await fc.assert(isEqual, { seed, numRuns: 200 });
});
