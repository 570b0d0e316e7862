import { PassThrough } from "node:stream";
import { expect, onTestFinished, test, vi } from "vitest";
import { ask } from "../../../deployer/plan/carry-out.js";

function terminal(isTTY = true) {
  const [stdin, stderr] = [new PassThrough(), new PassThrough()].map((stream) => Object.assign(stream, { isTTY }));
  const spies = [
    vi.spyOn(process, "stdin", "get").mockReturnValue(stdin),
    vi.spyOn(process, "stderr", "get").mockReturnValue(stderr),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
  return { stdin, stderr };
}

test.each([
  ["y\r", true],
  [" YES \r", true],
  ["\r", false],
  ["n\r", false],
  ["yesterday\r", false],
  ["y\x03", false],
  ["\x04", false],
])("the keys %j answer %s", async (keys, answer) => {
  const { stdin, stderr } = terminal();
  const asked = ask("Delete \x1b[2Jit?");
  stdin.write(keys);
  expect(await asked).toBe(answer);
  expect(String(stderr.read())).toMatch(/^Delete +\[2Jit\?\n.*\[y\/N\]/);
  // Otherwise the command would never end.
  expect(stdin.isPaused()).toBe(true);
});

test("without a terminal, nothing is asked and the answer is no", async () => {
  const { stdin, stderr } = terminal(false);
  stdin.write("y\n");
  expect(await ask("Go ahead?")).toBe(false);
  expect(stderr.read()).toBeNull();
});
