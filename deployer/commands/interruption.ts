const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];

/** For work that must tidy up before it exits. The first signal aborts it, and a second ends the process at once. */
export function interruption(): AbortController {
  const controller = new AbortController();
  const interrupt = (): void => (controller.signal.aborted ? process.exit(1) : controller.abort());
  for (const signal of SIGNALS) process.on(signal, interrupt);
  return controller;
}
