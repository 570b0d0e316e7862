// What the build takes from @exodus/bytes. Outside Node, the first two are the runtime's own decoder.
export { legacyHookDecode, TextDecoder } from "@exodus/bytes/encoding-browser.js";
// This one has a table of labels. The runtime can only throw at one that it does not know, which is slow.
export { normalizeEncoding } from "@exodus/bytes/encoding-lite.js";
