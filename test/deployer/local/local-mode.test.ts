import { execFile } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { dnsOverHttps, verifySender } from "../../../app-adapters/auth/index.js";
import { createInbox, defer, type Mail, reject } from "../../../app-adapters/index.js";
import { MiB } from "../../../core/lib/bytes.js";
import { builtFile } from "../../../deployer/lib/package-files.js";
import { freePort, listen } from "../../../deployer/lib/ports.js";
import { answer, reset, startApp, through } from "../../support/app.js";
import { run, runRefused, startDev, tempFolder } from "../../support/command.js";
import { shared } from "../../support/lifetime.js";
import { smtp } from "../../support/smtp.js";
import { eventually, message, SECRET } from "../../support/worker.js";

async function setUp(flags = "", files = {}) {
  const mails: Mail[] = [];
  const inbox = createInbox({ secret: SECRET })
    .mailbox("no@*", () => reject("No such ticket."))
    .mailbox("later@*", () => defer("Busy."))
    .fallback((mail) => mails.push(mail));
  const app = await startApp(through(inbox.fetch));
  const folder = tempFolder({ ".env": `CLOUDFLARE_INGRESS_SECRET=${SECRET}`, ...files });
  const cwd = folder.root;
  const dev = await startDev(`--url ${app.url} ${flags}`, { cwd });
  return {
    ...folder,
    app,
    mails,
    dev,
    postern: (line: string | string[], input?: string | Uint8Array) => run(line, { cwd, input }),
    offer: (to: string[], raw: Uint8Array = message({ text: "Hello.\n" }), from = "ada@example.org") =>
      smtp(dev.smtpPort, from, to, raw),
  };
}

const sharedSetUp = shared(async () => {
  const local = await setUp();
  return { local, respond: local.app.respond };
});

/** As `setUp()`, but in a `postern dev` that other tests have used, whose store still has their mail. */
async function reuse() {
  const { local, respond } = await sharedSetUp();
  local.app.respond = respond;
  local.mails.length = 0;
  return local;
}

const isServing = (url: string) => fetch(url).then(Boolean, () => false);

describe("postern dev", () => {
  test("binds the object that offload needs", async () => {
    const { offer } = await setUp("", { "postern.toml": "[env.development]\noffload = true" });
    const raw = message({ text: "A line of text.\n".repeat(20_000) });
    expect(await offer(["no@in.example.com"], raw)).toMatch(/^555 5\.7\.1 No such ticket/);
  });

  test("answers as Email Routing does, and prints a line for each message", async () => {
    const { offer, dev } = await setUp();
    expect(await offer(["a@in.example.com"])).toMatch(/^250 2\.0\.0 \(delivered, id [0-9a-f]{32}\)$/);
    expect(await offer(["no@in.example.com"])).toMatch(/^555 5\.7\.1 No such ticket\. \(bounced, /);
    expect(await offer(["later@in.example.com"])).toMatch(/^421 4\.3\.0 /);
    await eventually(() =>
      expect(dev.seen.stdout.trim().split("\n")).toEqual([
        expect.stringMatching(/delivered +\w{8} +ada@example.org → a@in.example.com +"Hello" .*HTTP 200/),
        expect.stringMatching(/bounced .*No such ticket\.$/),
        expect.stringMatching(/deferred .*HTTP 503/),
      ]),
    );
    expect(dev.seen.output).not.toContain(SECRET);
  });

  test("calls the Worker once for each recipient, and gives them one reply", async () => {
    const { offer, mails } = await reuse();
    expect(await offer(["a@in.example.com", "Bcc@xn--bcher-kva.example"])).toMatch(/^250 /);
    expect(mails.map(({ envelope }) => envelope?.to)).toEqual(["a@in.example.com", "Bcc@xn--bcher-kva.example"]);
    expect(await offer(["no@a.example", "a@a.example", "no@b.example"])).toBe(
      "555 5.7.1 <no@a.example> bounced, <no@b.example> bounced. No such ticket.",
    );
    expect(await offer(["no@a.example", "later@a.example", "a@a.example"])).toMatch(/^421 4\.3\.0 <later@a.example> /);
  });

  test("puts trace headers in front, and changes no byte after them", async () => {
    const { offer, mails } = await reuse();
    const raw = Buffer.from(
      "Subject: caf\xe9\r\nBcc: x@example.org\r\n\r\n.dot\r\n..\r\nbare\nLF \xff\0\r\n",
      "latin1",
    );
    expect(await offer(["a@in.example.com"], raw, "")).toMatch(/^250 /);
    const [mail] = mails;
    expect(Buffer.from(mail.raw.subarray(-raw.length))).toEqual(raw);
    expect(Buffer.from(mail.raw).toString()).toMatch(
      /^Received: from mta\.example\.org .*\r\n\tby cloudflare-email\.net/,
    );
    expect(mail).toMatchObject({ envelope: { from: "" }, auth: { spf: "pass", dkim: "pass", dmarc: "pass" } });
  });

  test("takes 25 MiB and no more", async () => {
    const { offer, mails } = await reuse();
    const ofSize = (size: number) =>
      Buffer.from(`${"Subject: big\r\n\r\n".padEnd(size - 2, `${"x".repeat(78)}\r\n`).replace(/\r$/, "x")}\r\n`);
    expect(await offer(["a@in.example.com"], ofSize(25 * MiB))).toMatch(/^250 /);
    expect(await offer(["a@in.example.com"], ofSize(25 * MiB + 1))).toMatch(/^552 /);
    expect(mails).toHaveLength(1);
  });

  test("says at the start where mail goes, and which secret a # has cut short", async () => {
    const target = (name) =>
      `[[env.development.target]]\nmatch = "${name}@*"\nurl = "http://127.0.0.1:9/"\nsecret_env = "${name}"\n`;
    const { dev } = await setUp("", {
      "postern.toml": `${target("CUT")}${target("QUOTED")}${target("NOTED")}policy = { max_bytes = 1000 }`,
      ".env.development": 'CUT = hunter2#tail\nQUOTED="whole#value"\nNOTED=plain # a comment',
    });
    expect(dev.seen.stderr).toMatch(/NOTED@\* goes to .*, subject to max_bytes\n +other mail goes to http/);
    expect(dev.seen.stderr.match(/\w+(?= in .* ends at its "#")/g)).toEqual(["CUT"]);
    expect(dev.seen.output).not.toContain("hunter2");
  });

  test("has postern mail say why pending mail waits", async () => {
    const { offer, postern } = await setUp("--on-failure spool");
    await offer(["later@in.example.com"]);
    expect((await postern("mail list --local")).stderr).toBe("");
    for (let sent = 0; sent < 4; sent++) await offer(["later@in.example.com"]);
    expect((await postern("mail list --local")).stderr).toContain('The target "default" is down');
  });

  test("lets the simulated checks be set, to try a policy", async () => {
    const policy =
      '[env.development]\n[[env.development.target]]\nmatch = "safe@*"\ndrop = true\npolicy = { require = ["dmarc"] }';
    const flags = "--dmarc fail --spf softfail --client-ip 2001:db8::1 --spam-score 7 --signing-domain Signer.example";
    const { offer, mails } = await setUp(flags, { "postern.toml": policy });
    expect(await offer(["safe@in.example.com"])).toMatch(/^555 .* passes DMARC/);
    await offer(["a@in.example.com"]);
    expect(mails[0].auth).toMatchObject({
      spf: "softfail",
      dmarc: "fail",
      clientIp: "2001:db8::1",
      spamScore: 7,
      signingDomains: ["signer.example"],
    });
  });

  test("signs with --sign, for the Worker's checks and the app's", async () => {
    const toml = '[env.development.policy]\nverify = true\nallow_senders = ["*@example.org"]\nrequire = ["spf"]';
    const { offer, mails, dev, postern } = await setUp("--sign --dns-port 0", { "postern.toml": toml });
    const id = /delivered, id (\w+)/.exec(await offer(["a@in.example.com"]))[1];
    expect((await postern(`mail show --local ${id}`)).stdout).toMatch(/^Proven +example\.org, by dkim$/m);
    const resolveTxt = dnsOverHttps(/DNS +(http:\/\/127\.0\.0\.1\S+)/.exec(dev.seen.stderr)[1]);
    expect(await verifySender(mails[0], { resolveTxt })).toMatchObject({ proof: "dkim", arc: "pass", spf: "pass" });
    expect(mails[0].auth).toMatchObject({ dmarc: "pass", clientIp: "127.0.0.1", spamScore: 0 });
  });

  test("generates a secret, says where it is, and advises an app that does not have it", async () => {
    const { offer, dev, read, root } = await setUp("", { ".env": undefined });
    const secret = read(".env.development").split(/[=\n]/)[1];
    expect(secret).toMatch(/^[0-9a-f]{64}$/);
    expect(statSync(join(root, ".env.development")).mode & 0o077).toBe(0);
    expect(await offer(["a@in.example.com"])).toMatch(/^555 .*401/);
    await eventually(() =>
      expect(dev.seen.stderr).toMatch(/Hint: .*same CLOUDFLARE_INGRESS_SECRET.*\.env\.development/),
    );
    expect(dev.seen.output).not.toContain(secret);
  });

  test.each([
    ["dev", /no \[env\.development\].* add --env dev,/],
    ["dev-ada", /no \[env\.development\].* add --env dev-ada,/],
    ["developement", /no \[env\.development\].* add --env developement,/],
    ["staging", /no \[env\.development\], so none of its settings apply\.\n/],
    ["development", /^Error: Where is the app/],
  ])("says whether it uses a file that has [env.%s]", async (name, said) => {
    const cwd = tempFolder({ "postern.toml": `[env.production]\n[env.${name}]\n` }).root;
    expect((await runRefused("dev --smtp-port 0 --port 0", { cwd })).stderr).toMatch(said);
  });

  test("says that a change to its settings needs a restart", async () => {
    const { dev, write } = await setUp("", { "postern.toml": "[env.development]\n" });
    write(".env", `CLOUDFLARE_INGRESS_SECRET=${SECRET}\nTHE_APPS_OWN=1`);
    write("postern.toml", '[env.development]\non_failure = "defer"\n');
    await eventually(() => expect(dev.seen.stderr).toContain("postern.toml has changed. Restart"));
    expect(dev.seen.stderr).not.toContain("SECRET has changed");
    write(".env.development", "CLOUDFLARE_INGRESS_SECRET=a-newer-secret");
    await eventually(() => expect(dev.seen.stderr).toContain("CLOUDFLARE_INGRESS_SECRET has changed. Restart"));
    expect(dev.seen.output).not.toContain("a-newer-secret");
  });

  test("spools during an outage, and reports the retry", async () => {
    const { offer, app, dev, mails } = await setUp("--on-failure spool --json");
    app.down();
    expect(await offer(["a@in.example.com"])).toMatch(/^250 .*\(pending, /);
    await app.up();
    await eventually(() => expect(dev.seen.stdout).toContain('"delivered"'));
    const events = dev.seen.stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect([events[0], events.at(-1)]).toMatchObject([
      { outcome: "pending", subject: "Hello" },
      { outcome: "delivered", trigger: "retry", id: mails[0].id },
    ]);
  });

  test.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)("leaves nothing running after %s", async (signal) => {
    const { dev, read, root } = await setUp();
    const { admin } = JSON.parse(read(".postern/running.json"));
    expect(await isServing(admin.url)).toBe(true);
    dev.child.kill(signal);
    await dev.finished;
    await eventually(async () => expect(await isServing(admin.url)).toBe(false));
    expect(existsSync(join(root, ".postern/running.json"))).toBe(false);
  });

  test("keeps its mail when killed, and ends the workerd that was left", async () => {
    const { dev, read, root, offer, app, postern } = await setUp();
    await offer(["a@in.example.com"]);
    const { admin } = JSON.parse(read(".postern/running.json"));
    dev.child.kill("SIGKILL");
    await dev.finished;
    expect(await isServing(admin.url)).toBe(true);

    await startDev(`--url ${app.url}`, { cwd: root });
    expect(await isServing(admin.url)).toBe(false);
    expect((await postern("mail list --local")).stdout).toContain("a@in.example.com");
  });

  test("refuses what it cannot work with, and says what to do", async () => {
    const { root: cwd, write, app, dev } = await reuse();
    write("a-file", "");
    const server = createServer();
    onTestFinished(() => void server.close());
    const taken = await listen(server, 0);
    const refusals = [
      [`--url ${app.url} --smtp-port 0`, 1, `already using .* as process ${dev.child.pid}\\.\n.*--data`],
      [`--url ${app.url} --smtp-port ${taken} --data other`, 1, `Port ${taken} is already in use\\.\n.*--smtp-port`],
      [`--url ${app.url} --smtp-port 0 --data a-file`, 1, "Mail cannot be kept in .*\n.*--data"],
      ["--smtp-port 0", 2, "Where is the app\\?\nAdd --url"],
      ["--url localhost:3000", 2, "--url must be a URL"],
      ["--smtp-port 70000", 2, "must be a port"],
    ] as const;
    for (const [flags, code, text] of refusals) {
      // Only wrong usage is refused before dev starts its timers, which would outlive it in a shared process.
      const result = await (code === 2 ? runRefused : run)(`dev ${flags}`, { cwd });
      expect(result).toMatchObject({ code, stderr: expect.stringMatching(text) });
    }
  });
});

describe("postern send", () => {
  test("makes a message from flags", async () => {
    const { postern, mails, write } = await reuse();
    write("notes é.pdf", "%PDF");
    const flags = [
      "--to",
      "Desk <a@in.example.com>",
      "--from",
      "Zoë <zoe@example.org>",
      "--subject",
      "Grüße\nBcc: x@y",
    ];
    const more = ["--text", "Hi.", "--attach", "notes é.pdf", "--header", "In-Reply-To: <1@example.org>"];
    const { code, stdout } = await postern(["send", ...flags, ...more]);
    expect([code, stdout]).toEqual([0, `delivered  ${mails[0].id.slice(0, 8)}  a@in.example.com\n`]);
    expect(mails[0]).toMatchObject({
      envelope: { from: "zoe@example.org", to: "a@in.example.com" },
      from: { name: "Zoë" },
      subject: "Grüße Bcc: x@y",
      inReplyTo: "1@example.org",
      attachments: [{ filename: "notes é.pdf", contentType: "application/pdf" }],
    });
  });

  test("sends a file or standard input, however it was saved", async () => {
    const clean = "From: ada@example.net\r\nMessage-ID: <1@example.net>\r\nSubject: Café\r\n\r\n.Hello\r\n";
    const { postern, mails, write } = await reuse();
    write("a.eml", clean);
    expect((await postern("send --to a@in.example.com a.eml")).stdout).toMatch(/^delivered/);
    expect(mails[0]).toMatchObject({ envelope: { from: "ada@example.net" }, subject: "Café" });

    // Each has the first one's delivery id, so it must have reached the Worker as the same bytes.
    const saved = [
      clean.replaceAll("\r\n", "\n"),
      `\ufeff${clean}`,
      `From ada Thu Dec 24 10:00:00 2026\r\n${clean}`,
      Buffer.from(`\ufeff${clean}`, "utf16le"),
    ];
    for (const input of saved) {
      expect(await postern("send --to a@in.example.com", input)).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(/^duplicate/),
        stderr: expect.stringContaining(`postern mail replay --local ${mails[0].id.slice(0, 8)}`),
      });
    }
  });

  test("takes piped text as the body of a message made from flags", async () => {
    const { postern, mails } = await reuse();
    const text = "Error: the café's disk is full";
    await postern("send --to a@in.example.com --subject Disk", text);
    await postern("send --to a@in.example.com --subject Disk -", Buffer.from(`\ufeff${text}`, "utf16le"));
    expect(mails.map((mail) => [mail.subject, mail.text.trim()])).toEqual(Array(2).fill(["Disk", text]));

    for (const [input, said] of [
      ["From: ada@example.org\n\nHello.", "--subject cannot change a piped message"],
      [Buffer.from([0xff, 0xd8, 0]), "--attach"],
    ] as const) {
      const result = await postern("send --to a@in.example.com --subject Disk", input);
      expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(said) });
    }
    expect((await postern("send --to a@in.example.com", "Hello.")).stderr).toContain("add --subject");
  });

  test("says when it goes ahead without standard input", async () => {
    const { root: cwd, mails } = await reuse();
    const shell = (line: string) =>
      promisify(execFile)("sh", ["-c", line, process.execPath, builtFile("postern.js")], { cwd });
    const send = '"$0" "$1" send --to a@in.example.com';
    expect((await shell(`echo piped | ${send} --text flag`)).stderr).toContain("standard input is not read");
    expect((await shell(`${send} --subject Hi < /dev/null`)).stderr).toBe("");
    // execFile leaves the input open, and writes nothing to it.
    expect((await shell(`${send} --subject Hi`)).stderr).toContain("Nothing came on standard input");
    expect(mails).toHaveLength(3);
  });

  test("gives the same advice as dev, and none of it to the sender", async () => {
    const { postern, app, dev, offer } = await setUp("--data kept");
    const failures = [
      [
        through(createInbox({ secret: undefined, onError() {} }).fetch),
        "answered 503: .*Set CLOUDFLARE_INGRESS_SECRET",
      ],
      [answer(413, "<pre>PayloadTooLargeError</pre>"), "Hint: The app limits the size"],
      [answer(404), `POST route at ${app.url}`],
      [answer(500, "<html>Oops</html>"), "postern mail show --local --data kept [0-9a-f]{8}\n"],
      [reset, `No answer came from ${app.url}`],
    ] as const;
    for (const [respond, said] of failures) {
      app.respond = respond;
      expect(await postern("send --to a@in.example.com --data kept")).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(said),
      });
      await eventually(() => expect(dev.seen.stderr).toMatch(new RegExp(said)));
      expect(await offer(["a@in.example.com"])).not.toMatch(/127\.0\.0\.1|SECRET|Oops/);
    }
  });

  test("names the URL and the secret of the target that failed, and not the URL's query", async () => {
    const other = await startApp(answer(401));
    const target = `match = "b@*"\nurl = "${other.url}?key=private"\nsecret_env = "OTHER_SECRET"`;
    const files = {
      "postern.toml": `[[env.development.target]]\n${target}`,
      ".env.development": "OTHER_SECRET=other-secret",
    };
    const { postern } = await setUp("", files);
    expect((await postern("send --to b@in.example.com")).stderr).toMatch(/same OTHER_SECRET.* in \.env\.development/);
    other.respond = reset;
    expect((await postern("send --to b@in.example.com")).stderr).toContain(`from ${other.url}. `);
    expect((await postern("send --to no@in.example.com")).stderr).toBe("");
  });

  test("reports each recipient's outcome, and fails if any was not taken", async () => {
    const { postern } = await reuse();
    const { code, stdout } = await postern("send --to a@a.example --to no@a.example --to later@a.example --json");
    expect(code).toBe(1);
    expect(JSON.parse(stdout).receipts).toMatchObject([
      { recipient: "a@a.example", outcome: "delivered", id: expect.any(String) },
      { outcome: "bounced", reason: "No such ticket." },
      { outcome: "deferred" },
    ]);
  });

  test("says what is wrong with its input", async () => {
    const cwd = tempFolder({ "photo.jpg": Buffer.from([0xff, 0xd8, 0]), "empty.eml": "" }).root;
    const refusals = [
      [`--to a@a.example --smtp-port ${await freePort()}`, 1, "Local mode is not answering"],
      ["--to a@a.example missing.eml", 1, "missing.eml cannot be read"],
      ["--to a@a.example photo.jpg", 1, "photo.jpg is not a mail message"],
      ["--to a@a.example empty.eml", 1, "empty.eml is not a mail message"],
      ["--to a@a.example empty.eml --subject Hi", 2, "--subject cannot change a file's message"],
      ["--to a@a.example --data elsewhere", 1, "Local mode is not running on"],
      ["--to a@a.example --text Hi -", 2, "would both be the text"],
      ["--to a@a.example --header X-A:1 --header X-A:2", 2, "X-A twice"],
      ["--to support --env production", 2, "--env counts only with --live"],
      ["--to support", 2, "--to must be one address"],
      ["--subject Hi", 2, "--to <address>"],
    ] as const;
    for (const [flags, code, text] of refusals) {
      expect(await run(`send ${flags}`, { cwd })).toMatchObject({ code, stderr: expect.stringContaining(text) });
    }
  });
});

describe("postern mail --local", () => {
  test("lists, shows, downloads, replays and deletes", async () => {
    const { postern, offer, mails } = await setUp();
    await offer(["a@in.example.com", "no@in.example.com"]);
    const { id, raw } = mails[0];
    const short = id.slice(0, 8);

    expect((await postern("mail list --local --status delivered --since 1h")).stdout.split("\n")).toEqual([
      expect.stringMatching(/^ID +RECEIVED +STATUS/),
      expect.stringMatching(`^${short} .* delivered .* a@in.example.com +Hello$`),
      "",
    ]);
    expect((await postern("mail list --local --limit 1")).stderr).toMatch(/--cursor \d+/);
    expect((await postern(`mail show --local ${short}`)).stdout).toMatch(/smtp +accepted +HTTP 200/);
    expect(JSON.parse((await postern(`mail show --local ${id} --json`)).stdout)).toMatchObject({ id, attemptCount: 1 });
    expect((await postern(`mail raw --local ${short}`)).bytes).toEqual(Buffer.from(raw));

    expect((await postern(`mail replay --local ${short}`)).code).toBe(0);
    await eventually(() => expect(mails).toHaveLength(2));
    expect(await postern("mail replay --local 00000000")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no such"),
    });
    expect((await postern("mail replay --local")).code).toBe(2);

    expect(await postern(`mail delete --local ${short}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--yes"),
    });
    expect((await postern(`mail delete --local ${short} --yes`)).code).toBe(0);
    expect((await postern(`mail show --local ${short}`)).code).toBe(1);
  });

  test("text from mail and from the app cannot drive the terminal", async () => {
    const { postern, offer, app, dev } = await reuse();
    const hostile = "\u001b]0;title\u0007\u009b2J\u202eevil\nforged row";
    app.respond = answer(500, hostile);
    const subject = `=?UTF-8?B?${Buffer.from(hostile).toString("base64")}?=`;
    const reply = await offer(["a@in.example.com"], Buffer.from(`Subject: ${subject}\r\n\r\nHi\r\n`));
    const id = /id (\w+)/.exec(reply)?.[1];

    const lines = ["list", "list --json", `show ${id}`, `show ${id} --json`, `delete ${id} --dry-run`];
    const outputs = await Promise.all(lines.map(async (line) => (await postern(`mail ${line} --local`)).output));
    for (const output of [...outputs, dev.seen.output]) {
      expect(output).toContain("evil");
      expect(output.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
      expect(output).not.toMatch(/^forged row/m);
    }
  });

  test.each([
    ["mail list", 2, /Which environment[\s\S]*--local/],
    ["mail show 00000000 --env development", 1, /no Cloudflare token[\s\S]*--local/],
    ["mail delete 00000000 --env production --data kept", 2, /--data.* cannot be used with/],
    ["console --port 0", 2, /Which environment[\s\S]*`postern dev` serves/],
  ])("%s points to local mode", async (line, code, said) => {
    const env = { CLOUDFLARE_API_BASE_URL: (await startApp()).url };
    expect(await run(line, { cwd: tempFolder().root, env })).toMatchObject({
      code,
      stderr: expect.stringMatching(said),
    });
  });

  test("says so when local mode is not running", async () => {
    const { code, stderr } = await run("mail list --local", { cwd: tempFolder().root });
    expect([code, stderr]).toEqual([1, expect.stringContaining("Start it with `postern dev`")]);
  });
});
