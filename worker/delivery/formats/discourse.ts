import { inBase64 } from "./body/body.js";
import { postForm } from "./body/form.js";
import { asUtf8Message } from "./body/utf8-message.js";
import { type Format, recipientHeader } from "./format.js";

/** Discourse's `handle_mail`. */
export const discourse: Format = {
  memoryFactor: 1,

  async post(delivery, { username = "" }, secret) {
    // Even from base64, Discourse reads the whole message as Latin-1 if one byte of it is not UTF-8.
    const message = [recipientHeader("Delivered-To", delivery), asUtf8Message(delivery.message.bytes)];
    const login = { "Api-Key": secret, "Api-Username": username };
    return postForm(login, { email_encoded: inBase64(message) });
  },
};
