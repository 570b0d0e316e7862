import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { utf8 } from "../../../core/lib/bytes.js";
import { deliveryId } from "../../../core/mail/delivery-id.js";
import { PASSING, traceHeaders } from "../../../core/simulation/trace-headers.js";

const to = "in@example.com";
const rest = "Subject: hi\r\nMessage-ID: <1@example.org>\r\n\r\nhello\r\n";
const idOf = (message, recipient = to) => deliveryId(recipient, utf8(message));
const sha256 = (text) => createHash("sha256").update(text).digest("hex");
const specified = (hashed) => sha256(`${to}\n${sha256(hashed)}`).slice(0, 32);

test.each([
  "",
  "Received: from a\r\n\tby b\r\n",
  "received-spf: pass\nRETURN-PATH: <>\nAuthentication-Results: x\nARC-Seal: i=1\nX-CF-SpamH-Score: 1\n",
  traceHeaders({ envelope: { from: "", to }, helo: "mta.example.org", author: "", checks: PASSING }),
])("trace headers on top do not count: %#", async (trace) => {
  expect(await idOf(trace + rest, "IN@Example.com")).toBe(specified(rest));
});

test.each([
  ["a trace header below another header", `X-Mailer: a\r\nReceived: from a\r\n${rest}`],
  ["a header that only starts like one", `Received-By: a\r\n${rest}`],
  ["a message with neither Message-ID nor Date", "Received: from a\r\nSubject: Disk full\r\n\r\nDate: in the body"],
  ["a message with no headers", "hello"],
  ["an empty message", ""],
])("%s counts whole", async (_, message) => {
  expect(await idOf(message)).toBe(specified(message));
});

test("a Date alone is enough to leave the trace out", async () => {
  expect(await idOf("Received: from a\r\nDate: today\r\n\r\n")).toBe(specified("Date: today\r\n\r\n"));
});

test("another recipient or body gives another id", async () => {
  const ids = await Promise.all([idOf(rest), idOf(rest, "in+tag@example.com"), idOf(`${rest} `)]);
  expect(new Set(ids).size).toBe(3);
});
