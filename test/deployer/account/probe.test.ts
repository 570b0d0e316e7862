import { afterEach, expect, test, vi } from "vitest";
import { createInbox } from "../../../app-adapters/index.js";
import { appsOf } from "../../../core/config/targets.js";
import { diagnose } from "../../../core/protocol/diagnose.js";
import { probe } from "../../../deployer/account/worker/probe.js";
import { answer, hang, reset, startApp, through } from "../../support/app.js";

const SECRET = "the-ingress-secret";
const HTML = { "Content-Type": "text/html" };

const inbox = (secret) => through(createInbox({ secret, onError() {} }).fetch);

/** The clock moves after the probe is signed, and before it is checked. */
const withClockAhead = (respond) => (response, received) => {
  vi.setSystemTime(Date.now() + 600_000);
  return respond(response, received);
};
afterEach(() => vi.useRealTimers());

test.each([
  ["the right secret", inbox(SECRET), "ok", "accepted", "accepts the secret"],
  ["a wrong secret", inbox("another"), "fail", "refused", "has another secret"],
  ["no secret", inbox(undefined), "fail", "refused", "it has no secret"],
  ["a skewed clock", withClockAhead(inbox(SECRET)), "fail", "unchecked", "has a clock"],
  [
    "a redirect",
    answer(308, "", { Location: "/inbound/?key=hush" }),
    "fail",
    "unchecked",
    /\(308\) to \S+\/inbound\/,/,
  ],
  ["a redirect to a login", answer(302, "", { Location: "/users/sign_in" }), "fail", "unchecked", "login page"],
  ["Access", answer(302, "", { Location: "https://a.cloudflareaccess.com/x" }), "fail", "unchecked", "login page"],
  ["a login form", answer(200, '<input type="password">', HTML), "fail", "unchecked", "login page"],
  ["Basic auth", answer(401, "", { "WWW-Authenticate": "Basic" }), "fail", "unchecked", "login page"],
  ["a host that Cloudflare cannot reach", answer(530), "fail", "unchecked", "did not answer"],
  ["a challenge header", answer(403, "", { "cf-mitigated": "challenge" }), "fail", "unchecked", "bot challenge"],
  [
    "a challenge that is a 2xx",
    answer(202, "", { "x-amzn-waf-action": "challenge" }),
    "fail",
    "unchecked",
    "bot challenge",
  ],
  ["a challenge page", answer(503, "<title>Just a moment...</title>", HTML), "fail", "unchecked", "bot challenge"],
  ["a site's front page", answer(200, "<h1>Acme</h1>", HTML), "fail", "unchecked", "not a Postern inbox"],
  ["a wrong path", answer(404), "fail", "unchecked", "not a Postern inbox, secret unchecked"],
  ["a receiver of another make", answer(401), "warn", "unchecked", "not a Postern inbox, secret unchecked"],
  ["a dropped connection", reset, "fail", "unchecked", "did not answer"],
])("the probe tells %s apart", async (_, respond, status, secret, message) => {
  const app = await startApp(respond);
  expect(await probe({}, appsOf({ url: app.url })[0], SECRET)).toMatchObject({
    status,
    secret,
    message: expect.stringMatching(message),
  });
  expect(app.requests).toHaveLength(1);
});

test("the probe waits no longer than the Worker would", async () => {
  const { url } = await startApp(hang);
  expect((await probe({}, appsOf({ url, timeout_seconds: 0.05 })[0], SECRET)).message).toContain("timed out");
});

test("the way past Cloudflare's challenge is one that a free zone has", () => {
  const response = { status: 403, headers: new Headers({ "cf-mitigated": "challenge" }), text: "" };
  expect(diagnose("https://app.example.com/inbound", response)).toMatchObject({
    fix: expect.stringMatching(/Turn off Bot Fight Mode.*not proxied.*service.*pull = true/),
  });
});
