import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createClient, findCode } from "postern-mail/client";
import { createSender } from "postern-mail/send";
import { Accounts } from "./app.js";

const { POSTERN_URL: url, POSTERN_ADMIN_TOKEN, POSTERN_SEND_URL } = process.env;
const admin = createClient({ url, token: POSTERN_ADMIN_TOKEN });
const accounts = new Accounts(createSender({ baseUrl: POSTERN_SEND_URL }));

/** An address that nobody else has, and a client that sees only its mail. It expires, so no test need clean up. */
async function newInbox() {
  const { address, token } = await admin.addresses.create({ address: "test+*@in.example.com", expiresInSeconds: 600 });
  return { address, inbox: createClient({ url, token }) };
}

describe("twenty people sign up at once", { concurrency: 20 }, () => {
  for (let person = 1; person <= 20; person++) {
    test(`person ${person} confirms their address with the code that they are sent`, async () => {
      const { address, inbox } = await newInbox();
      await accounts.signUp(address);

      const mail = await inbox.waitFor({ subject: "Confirm" });
      assert.ok(accounts.confirm(address, findCode(mail) ?? ""));
    });
  }
});
