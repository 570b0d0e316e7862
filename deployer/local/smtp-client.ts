import SMTPConnection from "nodemailer/lib/smtp-connection";
import { PosternError } from "../../core/lib/errors.js";
import type { Envelope } from "../../core/mail/address.js";
import type { Receipt } from "../../core/simulation/email-routing.js";
import { LOOPBACK } from "../lib/ports.js";
import { readReply } from "./smtp-reply.js";

/** Hands a message to local mode for one recipient, as a mail server would. Lines that end in LF get CRLF. */
export async function injectOverSmtp(port: number, envelope: Envelope, raw: Uint8Array): Promise<Receipt> {
  const connection = new SMTPConnection({ host: LOOPBACK, port, name: "localhost", greetingTimeout: 10_000 });
  try {
    const reply = await new Promise<string>((resolve, reject) => {
      connection.on("error", reject);
      connection.connect(() => {
        const message = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
        connection.send({ ...envelope, use8BitMime: true }, message, (error, info) => {
          const response = error?.response ?? info?.response;
          return response ? resolve(response) : reject(error);
        });
      });
    });
    return readReply(envelope.to, reply);
  } catch (cause) {
    throw new PosternError("network", `Local mode is not answering on ${LOOPBACK}:${port}.`, {
      hint: "Start it with `postern dev --url URL`, or give its port with --smtp-port.",
      cause,
    });
  } finally {
    connection.close();
  }
}
