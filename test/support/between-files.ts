// Test files take turns in one process. This keeps each from seeing the clock, stubs and modules of the one before.
import { afterAll, vi } from "vitest";

afterAll(() => {
  vi.useRealTimers().restoreAllMocks().unstubAllEnvs().unstubAllGlobals().resetModules().resetConfig();
});
