import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { createOutboxClient, findCode } from "postern-mail/client";
import { createSender } from "postern-mail/send";
import { Accounts } from "./app.js";

const url = process.env.POSTERN_SEND_URL;
const mailbox = createOutboxClient({ url });

test("a new user confirms their address with the code that they are sent", async () => {
  const accounts = new Accounts(createSender({ baseUrl: url }));
  // An address of its own keeps this test from reading another's mail.
  const address = `test+${randomUUID()}@in.example.com`;
  await accounts.signUp(address);

  const mail = await mailbox.waitFor({ to: address, subject: "Confirm" });
  assert.ok(accounts.confirm(address, findCode(mail) ?? ""));
});
