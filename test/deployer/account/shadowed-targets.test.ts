import fc from "fast-check";
import { expect, test } from "vitest";
import { resolveTargets, targetFinder } from "../../../core/config/targets.js";
import { shadowedTargets } from "../../../deployer/account/worker/shadowed-targets.js";

const targetsOf = (patterns: string[], url?: string) =>
  resolveTargets({ url, target: patterns.map((match) => ({ match, drop: true })) });

test.each([
  ["a@x.example", "A@X.example", "Keep one"],
  ["reply+:id@x.example", "reply+:token@x.example", "Keep one"],
  ["*@x.example", "a@x.example", "Move it above"],
  ["a@x.example", "a+vip@x.example", "Move it above"],
  ["a@*", "a+:id@:tenant.example", "Move it above"],
  ["a+*@x.example", "a+:id@x.example", "Move it above"],
  ["*", "*@x.example", "Move it above"],
])("%s leaves nothing for %s", (first, second, fix) => {
  expect(shadowedTargets(targetsOf([first, second]))).toMatchObject([{ index: 1, fix: expect.stringContaining(fix) }]);
});

test.each([
  ["a@x.example", "*@x.example"],
  ["a+vip@x.example", "a@x.example"],
  ["a+*@x.example", "a@x.example"],
  ["*@:tenant.example", "*@*.example"],
  ["*@*.com", "*@*"],
  ["q*@x.example", "*@x.example"],
  ["a+:id@x.example", "a+*@x.example"],
])("%s leaves mail for %s", (first, second) => {
  expect(shadowedTargets(targetsOf([first, second]))).toEqual([]);
});

test("a target for everything leaves nothing for the environment's url, if it has one", () => {
  expect(shadowedTargets(targetsOf(["*@*"]))).toEqual([]);
  expect(shadowedTargets(targetsOf(["*@*"], "https://app.example.com/"))).toMatchObject([
    { index: 1, message: expect.stringContaining("The environment's own url") },
  ]);
});

test("no target that can get mail is said to get none", () => {
  const locals = ["a", "b", "a+b", "*", "a*", "*a", "a+*", "*+*", ":n", "a+:t", ":n+:t", "a.*"];
  const domains = ["x.example", "*", "*.example", ":d.example", "y.*", ":d.:e"];
  const pattern = fc.tuple(fc.constantFrom(...locals), fc.constantFrom(...domains)).map((parts) => parts.join("@"));
  const addresses = ["a", "b", "c", "ab", "ba", "a.b"].flatMap((local) =>
    ["", "+", "+a", "+b", "+c", "+b+c"].flatMap((tag) =>
      ["x.example", "y.example", "z.x.example", "y.org", "z"].map((domain) => `${local}${tag}@${domain}`),
    ),
  );
  const holds = (patterns: string[]) => {
    const targets = targetsOf(patterns);
    const reached = new Set(addresses.map(targetFinder(targets)));
    expect(shadowedTargets(targets).filter(({ index }) => reached.has(targets[index]))).toEqual([]);
  };
  fc.assert(fc.property(fc.array(pattern, { minLength: 2, maxLength: 3 }), holds), { seed: 1, numRuns: 150 });
});
