import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseMail } from "postern-mail";
import { describe, expect, test } from "vitest";
import { property, tnef, tnefFile } from "../core/mail/containers.js";
import { filePart, message, multipart, textPart } from "../core/mail/messages.js";
import { tempFolder } from "../support/command.js";

describe("what OpenSSL writes", () => {
  const file = randomBytes(100_000);
  const inner = message(multipart("mixed", "b", textPart("Grüße"), filePart(file, "Content-Type: image/png")), "");

  function openssl(command) {
    const { root: cwd } = tempFolder({});
    const run = (line, input) => execFileSync("openssl", line.split(" "), { cwd, input, stdio: "pipe" });
    run("req -x509 -newkey rsa:2048 -nodes -subj /CN=Ada -keyout key.pem -out cert.pem");
    return parseMail(run(command, inner));
  }

  test.each(["cms -sign", "cms -sign -stream", "smime -sign", "smime -sign -stream"])("%s opens", async (command) => {
    const mail = await openssl(`${command} -nodetach -signer cert.pem -inkey key.pem`);
    expect(mail).toMatchObject({ text: "Grüße", attachments: [{ unpacked: true }, {}], problems: [] });
    expect(file.equals(mail.attachments[1].content)).toBe(true);
  });

  test("a detached signature stays a file", async () => {
    const mail = await openssl("cms -sign -signer cert.pem -inkey key.pem");
    expect(mail).toMatchObject({ text: "Grüße", attachments: [{}, { filename: "smime.p7s" }], problems: [] });
  });

  test.each(["-aes256", "-aes256 -stream", "-aes-256-gcm"])("encryption with %s is named", async (flags) => {
    const { problems } = await openssl(`cms -encrypt ${flags} cert.pem`);
    expect(problems).toEqual([expect.stringContaining("encrypted with S/MIME")]);
  });
});

// Public samples, which are not part of the project.
const corpus = join(process.env.POSTERN_CORPUS ?? "../shared/corpus", "tnef");
const samples = existsSync(corpus) ? readdirSync(corpus).filter((name) => name.endsWith(".tnef")) : [];

test.each([
  [
    "ours",
    tnef(tnefFile("A~1.BIN", randomBytes(999), property(0x1e, 0x3707, "A long name.bin\0")), tnefFile("b", "B")),
  ],
  ...samples.map((name) => [name, readFileSync(join(corpus, name))]),
])("Debian's tnef finds the same files in %s", async (_, input) => {
  const { root } = tempFolder({});
  execFileSync("tnef", ["--directory", root], { input });
  const theirs = readdirSync(root).map((name) => [name, readFileSync(join(root, name), "base64")]);

  const [container, ...files] = (await parseMail(message(filePart(input, "Content-Type: application/ms-tnef"))))
    .attachments;
  const ours = files.map(({ filename, content }) => [filename, Buffer.from(content).toString("base64")]);
  expect([container.unpacked, Object.fromEntries(ours)]).toEqual([true, Object.fromEntries(theirs)]);
});
