import { once } from "node:events";
import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import type { CheckedAccess } from "../../core/admin/access.js";
import type { LocalIntake } from "../../core/simulation/email-routing.js";
import { LOOPBACK, listen } from "../lib/ports.js";
import { createApp } from "./app.js";
import type { ConsoleOptions } from "./options.js";

interface RunningConsole {
  url: string;
  stop(): Promise<void>;
}

/** Serves the console on loopback. The admin token stays in this process. */
export async function startConsole(options: ConsoleOptions): Promise<RunningConsole> {
  // Local mode shares this process, and needs the real Request and Response.
  const server = createServer(getRequestListener(createApp(options).fetch, { overrideGlobalObjects: false }));
  const port = await listen(server, options.port);
  return {
    url: `http://${LOOPBACK}:${port}`,
    async stop() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

/** For local mode to start beside itself. */
export function localConsole(port: number): (local: LocalIntake, admin: CheckedAccess) => Promise<RunningConsole> {
  return (local, admin) => startConsole({ admin, port, label: "local", local });
}
