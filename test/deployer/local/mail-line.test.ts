import { expect, test } from "vitest";
import { utf8 } from "../../../core/lib/bytes.js";
import { startApp } from "../../support/app.js";
import { startDev, tempFolder } from "../../support/command.js";
import { smtp } from "../../support/smtp.js";
import { ENVELOPE, eventually } from "../../support/worker.js";

test("a copy that failed is named on the message's line, and on its page", async () => {
  const config = `name = "acme"\n[env.development]\nurl = "${(await startApp()).url}"\ncopy_to = ["boss@example.net"]\n`;
  // Cloudflare forwards only mail that is authenticated.
  const { seen, smtpPort } = await startDev("--spf fail --dkim fail", {
    cwd: tempFolder({ "postern.toml": config }).root,
  });
  await smtp(smtpPort, ENVELOPE.from, [ENVELOPE.to], utf8("Subject: Hi\r\n\r\nHi\r\n"));
  const [, id] = await eventually(() => /delivered +(\w+)/.exec(seen.stdout).slice());
  expect.soft(seen.stdout).toContain("boss@example.net failed");
  const [, url] = /Console +(\S+)/.exec(seen.stderr);
  expect(await (await fetch(`${url}/messages/${id}`)).text()).toContain("boss@example.net failed");
});
