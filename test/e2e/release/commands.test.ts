import { beforeAll, describe, expect, test } from "vitest";
import { run, tempFolder } from "../../support/command.js";
import { RELEASES, ROOT } from "./releases.js";
import { commandsOf } from "./surface.js";

interface Command {
  arguments: { required: boolean; variadic: boolean }[];
  flags: Record<string, { choices?: string[] }>;
}

let today: Record<string, Command>;
beforeAll(async () => {
  today = await commandsOf(ROOT);
});

describe.each(RELEASES)("the commands of $version", ({ recorded }) => {
  test.each(Object.entries<Command>(recorded("commands")))("%s takes its arguments and flags", (name, released) => {
    expect(Object.keys(today)).toContain(name);
    const { arguments: taken, flags } = today[name];

    for (const [flag, { choices, ...rest }] of Object.entries(released.flags)) {
      const words = choices && { choices: expect.arrayContaining(choices) };
      expect(flags[flag], flag).toMatchObject({ ...rest, ...words });
    }
    // An argument may become optional, or come to take several values, but not the other way round.
    expect(taken.length).toBeGreaterThanOrEqual(released.arguments.length);
    for (const [index, { required, variadic }] of taken.entries()) {
      const before = released.arguments[index];
      if (!before?.required) expect(required, `argument ${index + 1} is required`).toBe(false);
      if (before?.variadic) expect(variadic, `argument ${index + 1} takes several values`).toBe(true);
    }
  });
});

const RESULTS = ["pass", "fail", "softfail", "neutral", "none", "temperror", "permerror"];
const repeated = (flag: string, values: string[]) => values.flatMap((value) => [flag, value]);

// The values are checked before --help is acted on, so nothing is started.
test.each([
  ["dev", ["--spf", "--dkim", "--dmarc"].flatMap((flag) => repeated(flag, RESULTS))],
  ["dev", ["--client-ip", "2001:db8::1", "--spam-score", "-1.5", "--port", "0"]],
  ["mail list", repeated("--since", ["30m", "2h", "7d", "2026-12-24", "2026-12-24T10:00Z"])],
  ["mail wait", ["--timeout", "0.5", "--since", "30m"]],
  ["mail trace", ["--since", "2026-12-24T10:00Z"]],
])("%s takes the released values that its help does not list", async (command, flags) => {
  const result = await run([...command.split(" "), ...flags, "--help"], { cwd: tempFolder().root });
  expect(result).toMatchObject({ code: 0, stderr: "" });
});
