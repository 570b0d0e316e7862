import { expect, test } from "vitest";
import { createInbox, skipAutomatic } from "../../../app-adapters/index.js";
import { probeHeaders } from "../../../core/protocol/probe.js";

const secret = "the-secret";
const never = () => {
  throw new Error("A probe ran the app's code.");
};

async function ask(inbox, to: string, key = secret) {
  const request = new Request("http://app.test/", { method: "POST", headers: await probeHeaders(key, to), body: "" });
  return (await inbox.fetch(request)).headers.get("X-Postern-Mailbox");
}

test.each([
  ["support@in.example.com", "Support@in.example.com", "yes"],
  ["support@in.example.com", "sales@in.example.com", "no"],
  ["ticket+:id@in.example.com", "ticket@in.example.com", "some"],
  ["ticket+vip@*", "ticket@in.example.com", "some"],
  ["ticket+*", "ticket@in.example.com", "some"],
  ["ticket+:id@in.example.com", "sales@in.example.com", "no"],
  ["*", "*@example.com", "yes"],
  ["support@example.com", "*@example.com", "some"],
  ["support@example.org", "*@example.com", "no"],
  [/^support@/, "support@example.com", "yes"],
  [/^ticket\+\d+@/, "ticket@example.com", "unknown"],
  [{ to: "a@example.com", subject: "Invoice" }, "a@example.com", "unknown"],
  [{ to: "a@example.com", subject: "Invoice" }, "b@example.com", "no"],
  [{ from: "*@example.org" }, "a@example.com", "unknown"],
  [never, "a@example.com", "unknown"],
])("a mailbox for %s, asked about %s, says %s", async (matcher, to, coverage) => {
  expect(await ask(createInbox({ secret }).mailbox(matcher as string, never), to)).toBe(coverage);
});

test("a fallback takes all, middleware might, and a stranger is told nothing", async () => {
  const to = "a@example.com";
  expect(await ask(createInbox({ secret }), to)).toBe("no");
  expect(await ask(createInbox({ secret }).use(skipAutomatic), to)).toBe("no");
  expect(await ask(createInbox({ secret }).use(never), to)).toBe("unknown");
  expect(await ask(createInbox({ secret }).mailbox(never, never).mailbox(to, never), to)).toBe("yes");
  expect(await ask(createInbox({ secret }).fallback(never), to)).toBe("yes");
  expect(await ask(createInbox({ secret }).fallback(never), to, "another")).toBeNull();
});
