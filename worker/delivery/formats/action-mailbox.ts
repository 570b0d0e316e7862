import { RAILS_USER } from "../../../core/config/targets.js";
import { basicAuth } from "../../../core/lib/http.js";
import { headerFields } from "../../../core/mail/headers/block.js";
import { MESSAGE_TYPE } from "../../../core/protocol/wire.js";
import type { Delivery } from "../delivery.js";
import { stepsOf } from "./body/body.js";
import { type Format, recipientHeader, replayHeader } from "./format.js";

/** The relay ingress of Rails' Action Mailbox. */
export const actionMailbox: Format = {
  memoryFactor: 1,

  async post(delivery, _app, secret) {
    const added = [recipientHeader("X-Original-To", delivery), replayHeader(delivery), await missingId(delivery)];
    return {
      headers: { "Content-Type": MESSAGE_TYPE, Authorization: basicAuth(`${RAILS_USER}:${secret}`) },
      body: stepsOf([added, delivery.message.bytes]),
    };
  },
};

/** Rails would make one up from its host's name, and then not know a retry that reaches another host. */
async function missingId({ message, id }: Delivery): Promise<string> {
  for (const { name } of headerFields(message.bytes)) if (name.toLowerCase() === "message-id") return "";
  return `Message-ID: <${await id()}@postern.invalid>\r\n`;
}
