import { domainToASCII } from "node:url";
import { SMTPServer, type SMTPServerOptions } from "smtp-server";
import { formatSize, toBytes } from "../../core/lib/bytes.js";
import { describeError } from "../../core/lib/errors.js";
import type { Envelope } from "../../core/mail/address.js";
import { MAX_MESSAGE_BYTES, type Receipt } from "../../core/simulation/email-routing.js";
import type { Keep, SentMessage } from "../../core/simulation/outbox.js";
import { listen } from "../lib/ports.js";
import { type SmtpReply, smtpReply } from "./smtp-reply.js";

export const TOO_LARGE = `The message is larger than ${formatSize(MAX_MESSAGE_BYTES)}.`;
/** The sender waits in silence while the app is called, for up to two minutes for each recipient. */
const IDLE_MS = 10 * 60_000;

type Receive = (envelope: Envelope, raw: Uint8Array, helo: string) => Promise<Receipt>;

interface SmtpListener {
  port: number;
  stop(): Promise<void>;
}

/** Takes mail over SMTP on loopback, and calls `receive` once for each recipient. */
export function startSmtpListener(port: number, receive: Receive): Promise<SmtpListener> {
  const options = { banner: "Postern local mode", disabledCommands: ["AUTH", "STARTTLS"] };
  return serve(port, "--smtp-port", options, async ({ envelope: { from, to: recipients }, raw }, helo) => {
    const receipts: Receipt[] = [];
    for (const to of recipients) receipts.push(await receive({ from, to }, raw, helo));
    return smtpReply(receipts);
  });
}

/** Takes what the app sends. Any login will do, or none, so that the app's mailer needs only another host and port. */
export function startOutboxListener(port: number, keep: Keep): Promise<SmtpListener> {
  const options: SMTPServerOptions = {
    banner: "Postern outbox",
    disabledCommands: ["STARTTLS"],
    authOptional: true,
    allowInsecureAuth: true,
    onAuth: (_login, _session, done) => done(null, { user: "app" }),
  };
  return serve(port, "--outbox-port", options, async (message) => {
    const id = await keep(message, "smtp");
    return { code: 250, text: `2.0.0 Kept in the outbox as ${id}` };
  });
}

type Take = (message: SentMessage, helo: string) => Promise<SmtpReply>;

async function serve(port: number, flag: string, options: SMTPServerOptions, take: Take): Promise<SmtpListener> {
  const smtp = new SMTPServer({
    name: "localhost",
    ...options,
    size: MAX_MESSAGE_BYTES,
    disableReverseLookup: true,
    lenientAddressParsing: true,
    hideENHANCEDSTATUSCODES: true,
    socketTimeout: IDLE_MS,
    closeTimeout: 1,

    onData(stream, { envelope: { mailFrom, rcptTo }, hostNameAppearsAs }, done) {
      const answer = async (): Promise<SmtpReply> => {
        const chunks: Buffer[] = [];
        for await (const chunk of stream) if (!stream.sizeExceeded) chunks.push(chunk);
        if (stream.sizeExceeded) return { code: 552, text: `5.3.4 ${TOO_LARGE}` };

        const [from, to] = [
          onTheWire(mailFrom ? mailFrom.address : ""),
          rcptTo.map(({ address }) => onTheWire(address)),
        ];
        return take({ envelope: { from, to }, raw: toBytes(Buffer.concat(chunks)) }, hostNameAppearsAs || "");
      };
      answer()
        .catch((error) => smtpReply([{ recipient: "", outcome: "deferred", reason: describeError(error) }]))
        .then(({ code, text }) =>
          code === 250 ? done(null, text) : done(Object.assign(new Error(text), { responseCode: code })),
        );
    },
  });
  // A client that goes away is its own affair, and `listen` reports a port that cannot be had.
  smtp.on("error", () => {});
  return {
    port: await listen(smtp.server, port, flag),
    stop: () => new Promise((resolve) => smtp.close(() => resolve())),
  };
}

/** The SMTP library turns Punycode into Unicode, which Email Routing does not. */
const onTheWire = (address: string): string =>
  address.replace(/(?<=@)[^@]*[^ -~][^@]*$/, (domain) => domainToASCII(domain) || domain);
