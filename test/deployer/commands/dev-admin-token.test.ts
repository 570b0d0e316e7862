import { expect, test } from "vitest";
import { createClient } from "../../../app-adapters/client/index.js";
import { startApp } from "../../support/app.js";
import { run, startDev, tempFolder } from "../../support/command.js";

test("with an admin token in the project, a test can wait for the mail that local mode receives", async () => {
  const { root: cwd, read } = tempFolder({ ".env.development": "POSTERN_ADMIN_TOKEN=chosen" });
  await startDev(`--url ${(await startApp()).url}`, { cwd });
  const client = createClient({ url: JSON.parse(read(".postern/running.json")).admin.url, token: "chosen" });
  await run("send --to a@in.example.com --subject Hi --text Hello", { cwd });
  expect((await client.waitFor({ to: "a@in.example.com" })).subject).toBe("Hi");
});
