import type { FC } from "hono/jsx";
import { type AnyRecord, isSent, recipientsOf } from "../../../core/admin/sent.js";
import { oneLine } from "../../../core/lib/text.js";
import { reasonAndAnswer } from "../../stored/trouble.js";
import { pathOf } from "../paths.js";
import { StateBadge, worstOff } from "./status.js";
import { Exact } from "./time.js";

export const subjectOf = ({ subject }: { subject: string }): string => oneLine(subject) || "(no subject)";

export const Table: FC<{ messages: AnyRecord[]; canPick?: boolean }> = ({ messages, canPick = false }) => (
  <table class={canPick ? "list picking" : "list"}>
    <thead>
      <tr>
        {canPick && <td class="pick" />}
        {["status", "from", "to", "subject", ...(messages.every(isSent) ? [] : ["attempts"]), "time"].map((column) => (
          <th class={column}>{column}</th>
        ))}
      </tr>
    </thead>
    <tbody>
      {messages.map((message) => (
        <Row message={message} canPick={canPick} />
      ))}
    </tbody>
  </table>
);

const Row: FC<{ message: AnyRecord; canPick: boolean }> = ({ message, canPick }) => {
  const { id } = message;
  const [subject, to] = [subjectOf(message), oneLine(recipientsOf(message).join(", "))];
  return (
    <tr id={`row-${id}`}>
      {canPick && (
        <td class="pick">
          <label>
            <input
              type="checkbox"
              id={`pick-${id}`}
              form="selection"
              name="id"
              value={id}
              aria-label={`Select ${subject}`}
            />
          </label>
        </td>
      )}
      <td class="status">
        <StateBadge record={message} />
      </td>
      <Author message={message} />
      <td class="to" title={to}>
        {to}
      </td>
      <td class="subject" title={subject}>
        <a id={`open-${id}`} href={pathOf(message)} data-row>
          {subject}
        </a>
      </td>
      {!isSent(message) && <td class="attempts">{message.attemptCount}</td>}
      <td class="time">
        <Exact time={message.receivedAt} />
      </td>
      <Trouble message={message} />
    </tr>
  );
};

const Author: FC<{ message: AnyRecord }> = ({ message }) => {
  const address = oneLine(message.from || message.envelope.from);
  const name = oneLine(message.fromName ?? "");
  const rest = name && address && ` <${address}>`;
  return (
    <td class="from" title={(name || address) + rest}>
      <bdi>{name || address || "(no sender)"}</bdi>
      <span class="muted">{rest}</span>
    </td>
  );
};

const Trouble: FC<{ message: AnyRecord }> = ({ message }) => {
  const missed = isSent(message) && worstOff(message);
  const [reason, said] = reasonAndAnswer(
    missed ? { reason: `${missed.address}: ${missed.reason ?? missed.status}` } : message,
  );
  if (message.status === "delivered" || !(reason || said)) return null;
  return (
    <td class="trouble" title={`${reason}\n${said}`.trim()}>
      <span>{reason}</span> {said && <samp>{said}</samp>}
    </td>
  );
};
