// Runs another framework's app, which prints its address once it listens, and lists its mail at /received.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "vitest";
import { ENVELOPE, EVERY_BYTE, HTML, LOGO, REPLY, SUBJECT } from "../worker/delivery/formats/sample.js";

export async function startReceiver(command: string, args: string[], env: Record<string, string>) {
  const cwd = mkdtempSync(join(tmpdir(), "postern-receiver-"));
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    const read = (chunk) => {
      output += chunk;
      const address = /Listening on (http:\/\/127\.0\.0\.1:\d+)\s/.exec(output)?.[1];
      if (address) resolve(address);
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.on("error", reject).on("exit", () => reject(new Error(`${command} did not start:\n${output}`)));
  });
  return {
    url,
    /** What the app's own code was handed, under this Message-ID. */
    async received(messageId: string) {
      const all = await (await fetch(`${url}/received`)).json();
      return all.filter((mail) => mail.messageId?.includes(messageId));
    },
    async stop() {
      child.kill();
      await once(child, "exit");
      rmSync(cwd, { recursive: true });
    },
  };
}

/** What either app should report of the sample message. */
export const WHOLE_SAMPLE = {
  recipients: expect.arrayContaining([ENVELOPE.to]),
  from: ["Martin, Zoë", "zoe@example.org"],
  subject: SUBJECT,
  text: expect.stringContaining(REPLY),
  html: expect.stringContaining(HTML),
  files: [
    { name: "logo.png", type: "image/png", contentId: "<logo@example.org>", content: LOGO.toString("base64") },
    { name: "données.bin", type: "application/octet-stream", contentId: null, content: EVERY_BYTE.toString("base64") },
  ],
};
