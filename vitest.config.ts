import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

// Most tests start real processes, which a busy machine can hold up for a while.
const patience = { testTimeout: 60_000, hookTimeout: 120_000 };

const GUARD = "test/support/loopback/guard.cjs";
const common = { ...patience, setupFiles: [GUARD] };

const quick = {
  // Much of a test is waiting, so one worker for each core would leave the cores idle.
  maxWorkers: Math.min(availableParallelism() + 2, 8),
  // Vitest refuses to run projects together unless they have as many workers.
  sequence: { groupOrder: 1 },
  // A new process for each file would load Vitest and Miniflare each time. So use vi.spyOn, and never vi.mock.
  isolate: false,
  setupFiles: [GUARD, "test/support/between-files.ts"],
  // Nothing here leaves loopback, and Miniflare would copy each of these certificates into every workerd.
  env: { NODE_EXTRA_CA_CERTS: "" },
};

export default defineConfig({
  test: {
    projects: [
      { test: { ...common, ...quick, name: "main", include: ["test/**/*.test.ts"], exclude: ["test/interop/**"] } },
      { test: { ...common, name: "interop", include: ["test/interop/**/*.test.ts"] } },
      { test: { ...common, name: "drill", include: ["test/e2e/drills/*.test.ts"], env: { DRILL_SIZE: "full" } } },
    ],
  },
});
