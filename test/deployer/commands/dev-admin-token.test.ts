import { expect, test } from "vitest";
import { createClient } from "../../../app-adapters/client/index.js";
import { startApp } from "../../support/app.js";
import { run, startDev, tempFolder } from "../../support/command.js";
import { eventually } from "../../support/worker.js";

test("with an admin token in the project, a test can wait for the mail that local mode receives", async () => {
  const { root: cwd, write } = tempFolder({ ".env.development": "POSTERN_ADMIN_TOKEN=chosen" });
  const { seen } = await startDev(`--url ${(await startApp()).url} --worker-port 0`, { cwd });
  const client = createClient({ url: /Admin +(\S+)/.exec(seen.stderr)?.[1], token: "chosen" });
  await run("send --to a@in.example.com --subject Hi --text Hello", { cwd });
  expect((await client.waitFor({ to: "a@in.example.com" })).subject).toBe("Hi");

  write(".env.development", "POSTERN_ADMIN_TOKEN=another");
  await eventually(() => expect(seen.stderr).toContain("POSTERN_ADMIN_TOKEN has changed. Restart"));
});
