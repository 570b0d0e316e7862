import type { FC } from "hono/jsx";
import type { SentStatus, Status } from "../../../core/admin/records.js";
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

const SENT_NOTES: Record<SentStatus, [Tone, meaning: string]> = {
  held: ["waiting", "It waits for a person’s approval."],
  sending: ["waiting", "It is being handed to Cloudflare."],
  sent: ["neutral", "Cloudflare took it."],
  failed: ["bad", "It did not go."],
  unknown: ["bad", "It may or may not have gone, and nothing sends it again."],
};

const NOTES = { ...STATUS_NOTES, ...SENT_NOTES };

export const toneOf = (outcome: string): Tone => NOTES[outcome as Status]?.[0] ?? "neutral";

export const Badge: FC<{ status: Status | SentStatus }> = ({ status }) => (
  <span class={`badge ${toneOf(status)}`} title={NOTES[status][1]}>
    {status}
  </span>
);

export const SentBadge: FC = () => (
  <span class="badge neutral" title="The app sent it, and the outbox caught it.">
    sent
  </span>
);
