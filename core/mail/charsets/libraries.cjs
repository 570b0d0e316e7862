// Most mail is UTF-8 or Latin-1, and needs neither library. This file is CommonJS because `require` can load one at its
// first use without making every reader of a header asynchronous.

// workerd's own decoders follow the Encoding Standard. Node's lack thousands of Korean and Chinese characters. So
// package.json points this name at one of two builds of @exodus/bytes, and only that for Node has its tables.
exports.decoders = () => require("#decoders");

exports.detector = () => require("chardet");
