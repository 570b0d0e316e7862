// What the ledger is told of a message that is to be sent. Pure.
import type { RecipientRecord } from "../../core/admin/sent.js";
import { oneLine } from "../../core/lib/text.js";
import { headerFields } from "../../core/mail/headers/block.js";
import { readIds } from "../../core/mail/headers/values.js";
import type { Outgoing } from "../../core/send/api-request.js";
import { fitReferences } from "../../core/send/references.js";
import { describeHeaders } from "../store/arrival.js";
import { keyFor } from "../store/bytes.js";
import type { MessageRow } from "../store/ledger/schema.js";
import type { Submission } from "../store/ledger/sent/outbox.js";
import { addressesIn } from "../store/people.js";

const FOR_RECEIVED_MAIL = { target: "", verification: null, counted_as: null, correspondent: null, automatic: 0 };

export const objectKeyOf = (id: string): string => keyFor(id, "sent");

export function describeSent(
  { from, raw }: Pick<Outgoing, "from" | "raw">,
  { id, via, recipients }: Pick<MessageRow, "id" | "via"> & { recipients: RecipientRecord[] },
): Pick<Submission, "columns" | "references"> {
  const fields = [...headerFields(raw)];
  const { columns, references } = describeHeaders(raw, fields);
  // Sent mail is looked for by whom it went to, so their names are kept as well.
  const named = addressesIn(fields)
    .flat()
    .flatMap(({ name, address }) => (name ? oneLine(`${name} <${address}>`) : []));
  const referring = fields.filter(({ name }) => /^(?:references|in-reply-to)$/i.test(name));
  return {
    columns: {
      ...columns,
      ...FOR_RECEIVED_MAIL,
      ...{ id, via, object_key: objectKeyOf(id), size: raw.length },
      ...{ sender: from, recipient: recipients[0]?.address ?? "", recipients: JSON.stringify(recipients) },
      people: [columns.people, ...named].join("\n"),
      refers_to: fitReferences(referring.flatMap(({ value }) => readIds(value))).join(" "),
      // Cloudflare writes one of its own.
      message_id: null,
    },
    references,
  };
}
