import { expect, test } from "vitest";
import { MiB } from "../../../../core/lib/bytes.js";
import { findHeader, headerFields } from "../../../../core/mail/headers/block.js";

const read = (text) => [...headerFields(Buffer.from(text, "latin1"))];

test.each([
  ["CRLF", "A: 1\r\nb:2\r\n\r\nC: body", { A: "1", b: "2" }],
  ["bare LF", "A: 1\nB: 2\n\nC: body", { A: "1", B: "2" }],
  ["folding", "A:\r\n one\r\n\ttwo \r\nB:\r\n", { A: "one\ttwo", B: "" }],
  ["a space before the colon", "A : 1", { A: "1" }],
  ["a last byte of 0xA0", "A: \xc3\xa0\r\n", { A: "\xc3\xa0" }],
  ["a line that is no header", "A: 1\r\nDear Ada: hello\r\nB: 2\r\n", { A: "1", B: "2" }],
  ["a bad line that is folded", "A: 1\r\nbad\r\n C: 3\r\nB: 2\r\n", { A: "1", B: "2" }],
  ["bad lines of every kind", "A: 1\n\0C: 3\n: 4\n\xe9: 5\n\rD: 6\nB: 2\n", { A: "1", B: "2" }],
  ["a bad line last", "A: 1\r\nbad\r\n\r\nC: body", { A: "1" }],
  ["a blank line with two CRs", "A: 1\r\r\n\r\r\nC: body", { A: "1" }],
  ["a bad line first", "Dear Ada\r\nA: 1\r\n", {}],
  ["a blank line first", "\r\nA: 1\r\n", {}],
  ["a folded line first", " A: 1\r\n", {}],
  ["nothing", "", {}],
])("reads a block with %s", (_, text, expected) => {
  expect(Object.fromEntries(read(text).map(({ name, value }) => [name, value]))).toEqual(expected);
});

test("says where each field lies", () => {
  expect(read("A: 1\r\n 2\r\nB: 3\r\n\r\n")).toMatchObject([
    { start: 0, end: 10 },
    { start: 10, end: 16 },
  ]);
});

test("stops after 1 MiB", () => {
  expect(read(`A: ${"x".repeat(MiB)}\r\nB: 2\r\n`)).toMatchObject([{ name: "A", end: MiB }]);
});

test("bad lines do not count towards that", () => {
  expect(read(`A: 1\r\n${"x".repeat(MiB)}\r\nB: 2\r\n`)).toMatchObject([{ name: "A" }, { name: "B", value: "2" }]);
});

test("finds the first field of a name, in any case", () => {
  const fields = read("SUBJECT: one\r\nSubject: two\r\n");
  expect([findHeader(fields, "subject"), findHeader(fields, "date")]).toEqual(["one", undefined]);
});
