import { pathToFileURL } from "node:url";
import { AdminClient } from "../../../core/client/client.js";
import { randomHex } from "../../../core/lib/crypto.js";
import { PosternError } from "../../../core/lib/errors.js";
import { plural } from "../../../core/lib/text.js";
import { localConsole } from "../../console/start-console.js";
import { builtFile } from "../../lib/package-files.js";
import { DEFAULT_CONSOLE_PORT, DEFAULT_SMTP_PORT, LOOPBACK, startOnPorts } from "../../lib/ports.js";
import { print, progress } from "../../lib/terminal.js";
import type { MailEvent } from "../../local/email-routing.js";
import { type LocalMode, startLocalMode } from "../../local/local-mode.js";
import { play, type Stage, show } from "./play.js";
import { DOMAIN, SCENES } from "./scenes.js";

interface DemoOptions {
  once?: boolean;
  smtpPort?: number;
  port?: number;
}

/** Plays a few messages into the example helpdesk. In a terminal it then runs until interrupted. */
export async function demo(options: DemoOptions): Promise<void> {
  const staysUp = !options.once && process.stdin.isTTY && process.stdout.isTTY;
  print("Postern demo: SMTP → the Worker, in workerd → a helpdesk app, all on loopback\n");

  const [secret, log]: [string, string[]] = [randomHex(32), []];
  const { startHelpdesk } = await loadExample();
  let sendUrl: string | undefined;
  const helpdesk = await startHelpdesk({
    domain: DOMAIN,
    ingressSecret: secret,
    replySecret: randomHex(32),
    sendUrl: () => sendUrl,
    log: (line) => log.push(line),
  });
  const started: { stop(): Promise<unknown> }[] = [helpdesk];
  try {
    let onMail: ((event: MailEvent) => void) | undefined;
    const config = { url: `${helpdesk.url}/inbound` };
    const usual = staysUp ? { smtpPort: DEFAULT_SMTP_PORT, port: DEFAULT_CONSOLE_PORT } : { smtpPort: 0, port: 0 };
    const local = await startOnPorts(options, usual, ({ smtpPort, port }) =>
      startLocalMode({
        config,
        secret,
        smtpPort,
        beside: localConsole(port),
        onMail: (event) => onMail?.(event),
        onOutput: progress,
      }),
    );
    started.push(local);
    sendUrl = local.sendUrl;
    // Miniflare ends workerd when the process exits, but a closed terminal is not an exit.
    process.once("SIGHUP", () => process.exit(129));

    const stage = { local, admin: new AdminClient(local.admin), helpdesk, log };
    await playAll(stage);
    if (!staysUp) return print("Next, with your own app: npx postern dev --url http://localhost:3000/inbound");
    onMail = visitorsMail(stage);
    invite(local, helpdesk.url);
    await new Promise(() => {});
  } finally {
    for (const part of started.reverse()) await part.stop();
  }
}

/** The example is a file of its own, which imports this package as any app would. */
const loadExample = (): Promise<typeof import("../../../examples/helpdesk/local/start.js")> =>
  import(pathToFileURL(builtFile("helpdesk.js")).href);

async function playAll(stage: Stage): Promise<void> {
  let failures = 0;
  for (const scene of SCENES) if (!(await play(scene, stage))) failures++;
  if (failures > 0) {
    throw new PosternError("server", `${plural(failures, "message")} of ${SCENES.length} did not go as intended.`, {
      hint: "Install the package afresh. If that does not help, please report it with the lines above.",
    });
  }
  print(`All ${SCENES.length} messages went as intended.`);
}

function invite({ smtpPort, consoleUrl }: LocalMode, appUrl: string): void {
  const port = smtpPort === DEFAULT_SMTP_PORT ? "" : ` --smtp-port ${smtpPort}`;
  print(`Now send your own, from another terminal:

  npx postern send --to acme@${DOMAIN} --text "Hello"${port}

  Console   ${consoleUrl}   read mail, and reply to what was sent
  Tickets   ${appUrl}
  SMTP      ${LOOPBACK}:${smtpPort}

Press Ctrl-C to stop. Nothing is kept.
`);
}

function visitorsMail({ admin, log }: Stage): (event: MailEvent) => Promise<void> {
  let since = new Date().toISOString();
  return async (event) => {
    const [lines, query] = [log.splice(0), { sent: true, since, limit: 1 } as const];
    since = new Date().toISOString();
    // It may have been deleted in the console since.
    const sent = await admin
      .list(query)
      .then(({ messages: [latest] }) => latest && admin.read(latest.id))
      .catch(() => undefined);
    lines.push(...(sent?.replyTo ?? []).map(({ address }) => `Answer it at ${address}`));
    show("• Your mail", event.from, event, lines);
  };
}
