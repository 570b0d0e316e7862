import { expect, test } from "vitest";
import {
  bareAddress,
  canonicalAddress,
  formatAddress,
  isAddress,
  isUnattended,
  toAddress,
} from "../../../core/mail/address.js";

test.each([
  ["Ada+Notes+2@Example.COM", "Ada", "Notes+2", "example.com"],
  ["ada+@example.com", "ada", "", "example.com"],
  ["+15551234+fax@example.com", "+15551234", "fax", "example.com"],
  ['"a@b"@example.com', '"a@b"', "", "example.com"],
  ["postmaster", "postmaster", "", ""],
  ["", "", "", ""],
])("%j has the local part %j, the tag %j and the domain %j", (address, local, tag, domain) => {
  expect(toAddress(address, "Name")).toEqual({ name: "Name", address, local, tag, domain });
});

test.each([
  ["Ada+X@Example.COM.", "ada+x@example.com"],
  ["Zoë@Bücher.example", "zoë@xn--bcher-kva.example"],
  ["a@ü/path.example", "a@ü/path.example"],
  [`a@${"ü".repeat(64)}.example`, `a@${"ü".repeat(64)}.example`],
  ["a@[192.0.2.1]", "a@[192.0.2.1]"],
  ["MAILER-DAEMON", "mailer-daemon"],
])("%j is compared as %j", (address, canonical) => {
  expect(canonicalAddress(address)).toBe(canonical);
});

test.each([
  [" Support <Help@Example.com> ", "Help@Example.com"],
  ['"a <b>" < c@example.com >', "c@example.com"],
  ["MAILTO:a@example.com\n", "a@example.com"],
  ["<>", ""],
])("the address in %j is %j", (typed, address) => {
  expect(bareAddress(typed)).toBe(address);
});

test.each([
  ["", "ada@example.com"],
  ["Zoë Martin", "Zoë Martin <ada@example.com>"],
  ['Okafor, "Ada"', '"Okafor, \\"Ada\\"" <ada@example.com>'],
  ["Ada\r\nBcc", "Ada Bcc <ada@example.com>"],
])("the name %j is written as %j", (name, expected) => {
  expect(formatAddress({ name, address: "ada@example.com" })).toBe(expected);
});

test("an address is what SMTP can carry, and only one", () => {
  const good = ["a@localhost", '"a b"@example.com', "用户@例子.example", "a@[192.0.2.1]"];
  const bad = ["", "a", "a@", "a b@example.com", "a@b,c@d", "<a@example.com>", `${"a".repeat(250)}@example.com`];
  expect([...good, ...bad].filter(isAddress)).toEqual(good);
});

test("unattended addresses are known by their local part", () => {
  const robots = ["no-reply@a", "shop.DoNotReply+1@a", "MAILER-DAEMON@a", "list-bounces@a", "bounce+x@a"];
  expect([...robots, "arnoreply@a", "ada@noreply.example"].filter(isUnattended)).toEqual(robots);
});
