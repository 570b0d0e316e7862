import { expect, test } from "vitest";
import { appsOf, resolveTargets } from "../../../core/config/targets.js";

const url = "https://app.example.com/inbound";

test("every kind of target is resolved, with the default last", () => {
  const [shared, own] = [{ max_bytes: 1 }, { max_bytes: 2 }];
  const target = [
    { match: "a@*", url, policy: own },
    { match: "b@*", forward: "ada@example.org" },
    { match: "c@*", reject: "Closed." },
    { match: "d@*", drop: true },
  ];
  expect(resolveTargets({ policy: shared, target })).toMatchObject([
    { name: "a@*", kind: "app", policies: [shared, own], format: "raw", timeoutMs: 15_000, onFailure: "bounce" },
    { name: "b@*", kind: "forward", to: "ada@example.org", policies: [shared] },
    { name: "c@*", kind: "reject", reason: "Closed." },
    { name: "d@*", kind: "drop" },
    { name: "default", kind: "reject", reason: "Unknown address.", policies: [shared] },
  ]);
});

test("a target inherits the time-out and the failure mode, and no credential or service", () => {
  const config = {
    url,
    timeout_seconds: 1,
    on_failure: "defer",
    secret_env: "KEY",
    basic_auth_env: "GATE",
    service: "web",
  };
  expect(appsOf({ ...config, target: [{ match: "a@*", url }] })).toMatchObject([
    { name: "default", service: "web", secret: { binding: "SECRET_KEY" }, basicAuth: { variable: "GATE" } },
    {
      timeoutMs: 1000,
      onFailure: "defer",
      service: undefined,
      secret: { binding: "INGRESS_SECRET" },
      basicAuth: undefined,
    },
  ]);
});
