import { domainToASCII } from "node:url";
import { SMTPServer } from "smtp-server";
import { formatSize } from "../../core/lib/bytes.js";
import { describeError } from "../../core/lib/errors.js";
import type { Envelope } from "../../core/mail/address.js";
import { MAX_MESSAGE_BYTES, type Receipt } from "../../core/simulation/email-routing.js";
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
export async function startSmtpListener(port: number, receive: Receive): Promise<SmtpListener> {
  const smtp = new SMTPServer({
    name: "localhost",
    banner: "Postern local mode",
    size: MAX_MESSAGE_BYTES,
    disabledCommands: ["AUTH", "STARTTLS"],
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

        const [from, raw] = [onTheWire(mailFrom ? mailFrom.address : ""), Buffer.concat(chunks)];
        const receipts: Receipt[] = [];
        for (const { address } of rcptTo) {
          receipts.push(await receive({ from, to: onTheWire(address) }, raw, hostNameAppearsAs || ""));
        }
        return smtpReply(receipts);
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
    port: await listen(smtp.server, port, "--smtp-port"),
    stop: () => new Promise((resolve) => smtp.close(() => resolve())),
  };
}

/** The SMTP library turns Punycode into Unicode, which Email Routing does not. */
const onTheWire = (address: string): string =>
  address.replace(/(?<=@)[^@]*[^ -~][^@]*$/, (domain) => domainToASCII(domain) || domain);
