// The app under test: as little of a sign-up as will send a code and check it.
import { randomInt } from "node:crypto";
import type { Sender } from "postern-mail/send";

export class Accounts {
  readonly #codes = new Map<string, string>();

  constructor(private readonly sender: Sender) {}

  async signUp(address: string): Promise<void> {
    const code = String(randomInt(1_000_000)).padStart(6, "0");
    this.#codes.set(address, code);
    const text = `Your code is ${code}. If you did not sign up, ignore this message.`;
    await this.sender.send({ from: "hello@example.com", to: address, subject: "Confirm your address", text });
  }

  /** A code may be tried once. */
  confirm(address: string, code: string): boolean {
    const expected = this.#codes.get(address);
    this.#codes.delete(address);
    return code === expected;
  }
}
