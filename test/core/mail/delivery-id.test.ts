import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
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

test.each(["Date: today\r\n", "Message-ID:\r\nDate: today\r\n", "Message-ID: < >\r\n"])(
  "with no Message-ID to go by, as in %j, nothing is left out",
  async (headers) => {
    const alert = `Received: from a\r\n${headers}\r\nDisk full`;
    expect(await idOf(alert)).toBe(specified(alert));
  },
);

const via = (address, hop) =>
  `Received: from fwd by cloudflare-email.net id ${hop}\r\n\tfor <${to}>; ${hop}\r\n` +
  `Received: from origin by fwd (Postfix) id ${hop}\r\n\tfor ${address}; ${hop}\r\n${rest}`;

test("the copies of one Bcc that two people forward are two deliveries, and a forwarder's retry is not a third", async () => {
  const copies = [
    via("<ada@a.example>", 1),
    via("bob@b.example", 2),
    via("<ADA@a.example>", 3),
    via("<bob@b.example>", 4),
  ];
  const [ada, bob, ...again] = await Promise.all(copies.map((copy) => idOf(copy)));
  expect(ada).not.toBe(bob);
  expect(again).toEqual([ada, bob]);
  expect(ada).toBe(sha256(`${to}\n${sha256(rest)}\nada@a.example`).slice(0, 32));
});

test("the addresses count once each, in no order, and only above the part that is hashed", async () => {
  const hops = (...names) => names.map((name) => `Received: by x for <${name}@a.example>; now\r\n`).join("");
  expect(await idOf(hops("b", "a", "b") + rest)).toBe(
    sha256(`${to}\n${sha256(rest)}\na@a.example\nb@a.example`).slice(0, 32),
  );
  const below = `Delivered-To: a@a.example\r\n${hops("a")}${rest}`;
  expect(await idOf(below)).toBe(specified(below));
});

test.each(["for<ada@a.example>", "(for <ada@a.example>)", "id 1;for ada@a.example"])(
  "%s names an address too",
  async (clause) => {
    expect(await idOf(`Received: by x ${clause}; now\r\n${rest}`)).toBe(await idOf(via("<ada@a.example>", 1)));
  },
);

test("the protocol page's example has the id that it gives", async () => {
  const page = readFileSync("docs/reference/protocol.md", "utf8");
  const [, raw, id] = /the message\s+`(Received: [^`]+)`\s+has\s+the\s+id\s+`(\w+)`/.exec(page);
  expect(await idOf(raw.replaceAll("\\r\\n", "\r\n"))).toBe(id);
});

test("local mode's own trace names even an odd recipient as it is", async () => {
  const odd = "o'brien@example.com";
  const trace = traceHeaders({ envelope: { from: "", to: odd }, helo: "a", author: "", checks: PASSING });
  expect(await idOf(trace + rest, odd)).toBe(await idOf(rest, odd));
});

test("another recipient or body gives another id", async () => {
  const ids = await Promise.all([idOf(rest), idOf(rest, "in+tag@example.com"), idOf(`${rest} `)]);
  expect(new Set(ids).size).toBe(3);
});
