import { parseMail } from "postern-mail";
import { createForwardingCheck, createReplies } from "postern-mail/replies";
import { buildBounce } from "postern-mail/testing";
import { afterEach, describe, expect, test, vi } from "vitest";
import { RELEASES } from "./releases.js";

const [MINUTE, DAY] = [60_000, 86_400_000];

afterEach(() => vi.useRealTimers());

const mailTo = (to: string, from: string, ...headers: string[]) =>
  parseMail([`From: ${from}`, ...headers, "", "Thanks."].join("\r\n"), { envelope: { from, to } });

describe.each(RELEASES)("the tokens of $version", ({ recorded }) => {
  const { secret, domain, issuedAt, tokens, forwarding } = recorded("tokens");

  describe.each(tokens)(
    "for $payload, bound to $boundTo",
    ({ payload, prefix, boundTo, address, messageId, isSealed }) => {
      const replies = createReplies({ secret, domain, prefix });

      test.each([
        ["an address", address, []],
        ["In-Reply-To", `support@${domain}`, [`In-Reply-To: <${messageId}>`]],
        ["References", `support@${domain}`, [`References: <${messageId}> <later@example.org>`]],
      ])("in %s it is valid for 30 days", async (_, to, headers) => {
        const from = async (author: string) => replies.read(await mailTo(to, author, ...headers));
        vi.setSystemTime(issuedAt + 30 * DAY);
        expect(await from("ada@example.org")).toMatchObject({ status: "valid", payload });
        expect(await from("eve@example.org")).toMatchObject({ status: boundTo ? "invalid" : "valid" });
        // A seal tells someone else's genuine token from a damaged one.
        if (isSealed) {
          const fromStranger = await replies.inspect(await mailTo(to, "eve@example.org", ...headers));
          expect(fromStranger).toMatchObject({ status: "stranger", payload });
        }
        vi.setSystemTime(issuedAt + 30 * DAY + MINUTE);
        expect(await from("ada@example.org")).toMatchObject({ status: "expired" });
      });

      test("it is read from a bounce", async () => {
        vi.setSystemTime(issuedAt + DAY);
        const sent = { from: `support@${domain}`, to: "ada@example.org", replyTo: address, references: [messageId] };
        const { raw, envelope } = buildBounce(sent);
        expect(await replies.readBounce(await parseMail(raw, { envelope }))).toMatchObject({
          status: "valid",
          payload,
        });
      });
    },
  );

  const { probe, address, forwardsTo, from } = forwarding;
  test.each([
    ["headers", Object.entries(probe.headers).map(([name, value]) => `${name}: ${value}`)],
    ["subject", [`Subject: ${probe.subject}`]],
  ])("a forwarding probe is known by its %s for 30 minutes", async (_, headers) => {
    const check = createForwardingCheck({ secret });
    const mail = await mailTo(forwardsTo, from, ...headers);
    vi.setSystemTime(issuedAt + 30 * MINUTE);
    expect(await check.match(mail)).toMatchObject({ status: "verified", address });
    vi.setSystemTime(issuedAt + 31 * MINUTE);
    expect(await check.match(mail)).toMatchObject({ status: "expired", address });
  });
});
