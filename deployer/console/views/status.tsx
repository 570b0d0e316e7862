import type { FC } from "hono/jsx";
import type { SentStatus, Status } from "../../../core/admin/records.js";
import type { AnyRecord, RecipientRecord, SentRecord } from "../../../core/admin/sent.js";
import type { Tone } from "../wire.js";

export const STATUS_NOTES: Record<Status, [Tone, meaning: string]> = {
  delivered: ["good", "The app accepted it."],
  kept: ["good", "It is in the store, and its target has no app."],
  pending: ["waiting", "It is stored, and will be tried again."],
  parked: ["bad", "It is stored, and waits for you to replay it."],
  bounced: ["bad", "The sender was told that it could not be delivered."],
  deferred: ["waiting", "The sender was asked to try again later."],
  refused: ["neutral", "A policy turned it away before it reached the app."],
  forwarded: ["neutral", "It went to another address, not to the app."],
  dropped: ["neutral", "It was discarded, as the configuration asks."],
  receiving: ["waiting", "The first attempt is under way."],
};

export const SENT_NOTES: Record<SentStatus, [Tone, meaning: string]> = {
  held: ["waiting", "It has not gone, and waits for a person’s approval."],
  sending: ["waiting", "It is being handed to Cloudflare."],
  sent: ["neutral", "It has been sent."],
  failed: ["bad", "It did not go."],
  unknown: ["bad", "It may or may not have gone, and nothing sends it again."],
};

/** What became of sent mail for one recipient. The worst comes first. */
export const FATE_NOTES: Record<RecipientRecord["status"], [Tone, meaning: string]> = {
  complained: ["bad", "The recipient reported it as spam."],
  bounced: ["bad", "The recipient’s server refused it."],
  rejected: ["bad", "Cloudflare would not send it to this recipient."],
  failed: ["bad", "It could not be sent to this recipient."],
  deferred: ["waiting", "The recipient’s server has not taken it yet, and Cloudflare keeps trying."],
  queued: ["neutral", "Cloudflare took it, and no delivery event has come."],
  delivered: ["good", "The recipient’s server took it."],
};

/** If it went, and then wrong for anyone: the recipient who fared worst. */
export const worstOff = ({ status, recipients }: SentRecord): RecipientRecord | undefined =>
  Object.entries(FATE_NOTES)
    .filter(([, [tone]]) => status === "sent" && (tone === "bad" || tone === "waiting"))
    .flatMap(([fate]) => recipients.filter((recipient) => recipient.status === fate))[0];

const NOTES = { ...STATUS_NOTES, ...SENT_NOTES };

export const toneOf = (outcome: string): Tone => NOTES[outcome as Status]?.[0] ?? "neutral";

export const Label: FC<{ word: string; note: [Tone, meaning: string] }> = ({ word, note: [tone, meaning] }) => (
  <span class={`badge ${tone}`} title={meaning}>
    {word}
  </span>
);

export const Badge: FC<{ status: Status | SentStatus }> = ({ status }) => <Label word={status} note={NOTES[status]} />;

/** Mail that went and then bounced must not look as if all was well. */
export const StateBadge: FC<{ record: AnyRecord }> = ({ record }) => {
  const fate = record.direction === "sent" && worstOff(record)?.status;
  return fate ? <Label word={fate} note={FATE_NOTES[fate]} /> : <Badge status={record.status} />;
};
