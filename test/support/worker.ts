// The built Worker, in real workerd.
import { onTestFinished, vi } from "vitest";
import { AdminClient } from "../../core/client/client.js";
import { configBindings } from "../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../core/config/schema.js";
import { toBytes } from "../../core/lib/bytes.js";
import { compose, type Draft } from "../../core/send/compose.js";
import type { SimulatedMessage } from "../../core/simulation/email-routing.js";
import { type Runtime, type RuntimeOptions, startRuntime } from "../../deployer/local/runtime.js";
import { takeTurn } from "./turns.js";

export const SECRET = "the-ingress-secret";
export const ADMIN_TOKEN = "the-admin-token";
export const ENVELOPE = { from: "ada@example.org", to: "support@in.example.com" };

/** A new message each time, unless `messageId` and `date` are given. */
export const message = (draft: Partial<Draft> = {}) =>
  compose({ ...ENVELOPE, subject: "Hello", text: "The printer is on fire.", ...draft });

/** Waits for a check to stop throwing, and gives its result. */
export const eventually = <T>(check: () => T | Promise<T>, timeout = 45_000) =>
  vi.waitFor(check, { timeout, interval: 100 });

export interface WorkerOptions extends Partial<RuntimeOptions> {
  /** Whether it may run in the workerd of an earlier test. By default it may, if only `bindings` are given. */
  takesTurns?: boolean;
}

/** An isolate keeps its first DNS_URL, with the answers that it has cached. */
export const canTakeTurns = ({ bindings, ...others }: WorkerOptions) =>
  Object.keys(others).length === 0 && !bindings?.DNS_URL;

/** `store: true` in the configuration also binds the store. The Worker stops when the test ends. */
export async function startWorker(config: EnvironmentConfig, options: WorkerOptions = {}) {
  const lines: string[] = [];
  const start = (options.takesTurns ?? canTakeTurns(options)) ? takeTurn : startRuntime;
  const { release, ...runtime }: Runtime & { release?: () => Promise<void> } = await start({
    store: config.store ? {} : undefined,
    offload: config.offload,
    ...options,
    bindings: { INGRESS_SECRET: SECRET, ADMIN_TOKEN, ...configBindings(config), ...options.bindings },
    onLog: (line) => lines.push(line),
  });
  let stopped: Promise<void> | undefined;
  const stop = () => (stopped ??= runtime.stop());
  onTestFinished(({ task }) => (release && !stopped && task.result?.state !== "fail" ? release() : stop()));
  return {
    ...runtime,
    stop,
    /** All that it has printed. Lines come a little after the outcome. */
    lines,
    log: () => lines.filter((line) => line.startsWith('{"event":"mail"')).map((line) => JSON.parse(line)),
    admin: new AdminClient({ url: runtime.url, token: ADMIN_TOKEN }),
    /** Gives what the sender is told. */
    send: async (raw: Uint8Array | string = message(), envelope: Partial<SimulatedMessage> = {}) =>
      (await runtime.simulate({ ...ENVELOPE, ...envelope }, toBytes(raw))).outcome,
  };
}
