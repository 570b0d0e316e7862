import { expect, test } from "vitest";
import { credentialProblems } from "../../../core/config/credentials.js";
import { appsOf } from "../../../core/config/targets.js";

test.each([
  [{ format: "postmark", secret_env: "KEY" }, "old,ingress", "same value", false],
  [{ headers_env: { "X-Key": "KEY" } }, "ingress", "same value", true],
  [{ secret_env: "KEY" }, "new,old", "has a comma", undefined],
  [{ format: "json", secret_env: "KEY" }, "whsec_", "Standard Webhooks", undefined],
  [{ format: "discourse", secret_env: "KEY" }, "clé", "one line of ASCII", undefined],
])("%j cannot have the key %j", (config, key, said, isTolerable) => {
  const [app] = appsOf({ url: "https://app.example.com/", ...config });
  const problems = (value) => [
    ...credentialProblems(app, ({ variable }) => (variable === "KEY" ? value : "ingress"), ["ingress"]),
  ];
  expect(problems(key).map((problem) => [problem.message, problem.isTolerable])).toEqual([
    [expect.stringContaining(said), isTolerable],
  ]);
  expect(problems("whsec_a2V5")).toEqual([]);
});
