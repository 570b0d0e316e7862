// Local mode with its console, in front of an app whose answers a test can change.
import { onTestFinished } from "vitest";
import { AdminClient } from "../../core/admin/client.js";
import { toBytes } from "../../core/lib/bytes.js";
import { localConsole } from "../../deployer/console/start-console.js";
import { startLocalMode } from "../../deployer/local/local-mode.js";
import { startApp } from "./app.js";
import { ENVELOPE, message, SECRET } from "./worker.js";

export async function startLocalConsole(config = {}) {
  const app = await startApp();
  const local = await startLocalMode({
    config: { url: app.url, on_failure: "spool", ...config },
    secret: SECRET,
    smtpPort: 0,
    beside: localConsole(0),
  });
  onTestFinished(local.stop);
  return {
    app,
    local,
    url: local.consoleUrl,
    admin: new AdminClient(local.admin),
    /** Takes a draft or raw bytes, and gives the delivery id. */
    async send(mail = {}, envelope = {}) {
      const raw = typeof mail === "string" || mail instanceof Uint8Array ? toBytes(mail) : message(mail);
      return (await local.receive({ ...ENVELOPE, ...envelope }, raw)).id;
    },
  };
}
