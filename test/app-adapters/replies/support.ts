import { createTransport } from "nodemailer";
import { onTestFinished, vi } from "vitest";
import { parseMail } from "../../../app-adapters/index.js";
import { compose } from "../../../core/send/compose.js";

export const DAY = 86_400_000;

/** Mail from Ada as the inbox would hand it over. `rcpt` and `mailFrom` are its envelope. */
export const incoming = ({ rcpt = "support@in.example.com", mailFrom = "ada@example.org", ...draft } = {}) =>
  parseMail(compose({ from: "Ada <ada@example.org>", to: rcpt, subject: "Printer", text: "Hello.", ...draft }), {
    envelope: { from: mailFrom, to: rcpt },
  });

export const throughNodemailer = async (message) =>
  parseMail((await createTransport({ streamTransport: true, buffer: true }).sendMail(message)).message);

export function setClock(time) {
  if (!vi.isFakeTimers()) vi.useFakeTimers({ toFake: ["Date"] });
  vi.setSystemTime(time);
  onTestFinished(() => void vi.useRealTimers());
}
