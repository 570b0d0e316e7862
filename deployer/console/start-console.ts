import { getRequestListener } from "@hono/node-server";
import type { CheckedAccess } from "../../core/admin/access.js";
import type { LocalIntake } from "../../core/simulation/email-routing.js";
import { type Served, serveHttp } from "../lib/ports.js";
import { createApp } from "./app.js";
import type { ConsoleOptions } from "./options.js";

/** Serves the console on loopback. The admin token stays in this process. */
export async function startConsole(options: ConsoleOptions): Promise<Served> {
  // Local mode shares this process, and needs the real Request and Response.
  return serveHttp(getRequestListener(createApp(options).fetch, { overrideGlobalObjects: false }), options.port);
}

/** For local mode to start beside itself. */
export function localConsole(port: number): (local: LocalIntake, admin: CheckedAccess) => Promise<Served> {
  return (local, admin) => startConsole({ admin, port, label: "local", local });
}
