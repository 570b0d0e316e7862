// Whole runs of the live test against the stand-in. Faults that do not hide one another share a run.
import { expect, test } from "vitest";
import { rehearsal } from "../live/rehearsal.js";
import { FAULTS } from "../live/stand-in.js";
import { OUT_OF_REACH, STEPS } from "../live/steps.js";

const A_RUN = { timeout: 360_000 };

/** For each run, its faults, each with the claims that must then not hold. No other claim may fail. */
const RUNS = [
  {
    "throw-bounces": [/^A throw defers/],
    "broken-seal": [/seal proves/],
    "costly-mail": [/first message fits/, /that message fits/],
    "no-rehearsal": [/rehearsal/],
    "inherits-live": [/inherited/],
    "no-analytics": [/^mail trace/],
  },
  {
    "throw-accepts": [/^A throw defers/],
    "no-headers": [/headers give/, /seal proves/],
    "cuts-large-mail": [/arrives whole/],
    "other-message-id": [/^Email Sending reports/, /^The Worker sends/],
    "slow-start": [/rehearsal/],
    "no-stored-logs": [/^logs --since/],
  },
  { "deaf-tails": [/^A tail shows/, /^logs shows/], "no-events": [/^A delivery event/] },
  { "no-rules": [/^deploy makes/] },
];

test("each fault is tried", () => {
  expect([...RUNS.flatMap(Object.keys), "free-plan", "stuck-bucket"].sort()).toEqual(Object.keys(FAULTS).sort());
});

test("with no fault, all holds, and the account is left as it was", A_RUN, async () => {
  const { account, state, run } = await rehearsal();
  const before = state();
  // A maintainer's shell may have these, for a project that is in use.
  const { code, output, under } = await run("--yes", { CLOUDFLARE_MANAGEMENT_TOKEN: "other", POSTERN_ENV: "other" });
  expect(under("Held"), output).toEqual(STEPS.map(([claim]) => claim));
  expect([code, under("Not tried")]).toEqual([0, OUT_OF_REACH.map(([claim]) => claim)]);
  expect(state()).toEqual(before);
  const recipients = account.sent.flatMap((sent) => sent.recipients);
  expect(recipients.filter((to) => !/^live-\w+(?:\+\w+)?@example\.com$/.test(to))).toEqual([]);
});

test.each(RUNS.map((run) => [Object.keys(run).join(", "), run]))("it reports %s", A_RUN, async (_, faults) => {
  const { state, run } = await rehearsal(Object.keys(faults));
  const before = state();
  const { code, output, under } = await run("--yes");
  const patterns = Object.values(faults).flat();
  const claims = STEPS.map(([claim]) => claim).filter((claim) => patterns.some((pattern) => pattern.test(claim)));
  expect([code, under("Did not hold"), claims.length], output).toEqual([1, claims, patterns.length]);
  expect(state()).toEqual(before);
});

test("it says what the free plan cannot try and what it left, and --clean removes that", A_RUN, async () => {
  const { cloudflare, zone, state, run } = await rehearsal(["free-plan", "stuck-bucket"]);
  // Routing that was on before stays on.
  zone.route(zone.name).plusAddressing = true;
  const before = state();
  const { code, output, under } = await run("--yes");
  expect([code, under("Did not hold"), under("Left behind")], output).toEqual([
    1,
    [],
    [expect.stringMatching(/^the bucket postern-live-\w+-production: .*not empty/)],
  ]);
  expect(output).toMatch(/Not tried.*A throw defers.*as on the free plan/s);

  cloudflare.intercept = (_, answer) => answer();
  const [clean] = /--clean \S+/.exec(output);
  expect(await run(clean)).toMatchObject({
    code: 1,
    output: expect.stringContaining("This will remove:\n  the bucket"),
  });
  expect(state()).not.toEqual(before);
  expect(await run(`${clean} --yes`)).toMatchObject({ code: 0 });
  expect(state()).toEqual(before);
});

test.each([
  ["a deploy", ({ method, path }) => method === "POST" && path.endsWith("/routing/rules")],
  ["the sending of mail", ({ json }) => json?.subject === "verified"],
])("Ctrl-C during %s cleans up, however often it is pressed", A_RUN, async (_, isTheMoment) => {
  const { cloudflare, state, start } = await rehearsal();
  const before = state();
  const { signal, finished } = start("--domain example.com --yes");
  let isPressed = false;
  cloudflare.intercept = (call, answer) => {
    if (isTheMoment(call) || (isPressed && call.method === "DELETE")) {
      isPressed = true;
      signal("SIGINT");
    }
    return answer();
  };
  const { code, output, under } = await finished;
  expect([code, under("Did not hold")], output).toEqual([130, []]);
  expect(output).toMatch(/Not tried.*The run was interrupted.*It has cleaned up/s);
  expect(state()).toEqual(before);
});
