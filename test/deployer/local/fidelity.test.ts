// Local mode must give the outcome that the deployed Worker would.
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { PASSING } from "../../../core/simulation/trace-headers.js";
import { route } from "../../../deployer/local/email-routing.js";
import { startLocalMode } from "../../../deployer/local/local-mode.js";
import { smtpReply } from "../../../deployer/local/smtp-reply.js";
import { answer, startApp } from "../../support/app.js";
import { smtp } from "../../support/smtp.js";
import { ENVELOPE, message, SECRET, startWorker } from "../../support/worker.js";

test.each([
  ["swallows its throw", 503, "await shipped.email(message, env).catch((error) => error.cause)", 250, "dropped"],
  ["swallows its bounce", 500, "await shipped.email({ ...message, setReject() {} }, env)", 250, "dropped"],
  ["throws after delivering", 200, "await shipped.email(message, env).then(() => null.oops)", 421, "deferred"],
])("the SMTP reply shows what a Worker did that %s", async (_, status, call, code, outcome) => {
  const app = await startApp(answer(status, "", status === 503 ? { "X-Postern-Verdict": "defer" } : {}));
  const modules = {
    "worker.js": `import shipped from "./shipped.js"; export default { email: async (message, env) => ${call} };`,
    "shipped.js": readFileSync("dist/worker.js", "utf8"),
  };
  const worker = await startWorker({ url: app.url }, { modules });
  const receipt = await route(worker, { envelope: ENVELOPE, helo: "localhost", checks: PASSING }, message());
  expect([smtpReply([receipt]).code, receipt.outcome]).toEqual([code, outcome]);
});

test.each([
  [{}, /^421 .*\(deferred/],
  [{ store: true }, /^250 .*\(parked/],
])("with %j, a vendor's status for stopping is answered as it would be when deployed", async (store, reply) => {
  const app = await startApp(answer(403));
  const config = { url: app.url, format: "postmark", secret_env: "KEY", ...store };
  const local = await startLocalMode({ config, secret: SECRET, namedSecrets: { KEY: "a-key" }, smtpPort: 0 });
  onTestFinished(local.stop);
  expect(await smtp(local.smtpPort, ENVELOPE.from, [ENVELOPE.to], message({ text: "Hello.\n" }))).toMatch(reply);
});
