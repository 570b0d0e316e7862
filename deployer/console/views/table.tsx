import type { FC } from "hono/jsx";
import { answerText } from "../../../core/admin/search-text.js";
import type { AnyRecord as StoredRecord } from "../../../core/admin/sent.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { messagePath, sentPath } from "../paths.js";
import { isRejection } from "../reading/cause.js";
import { type AnyRecord, isSent as isInOutbox } from "../reading/mail-reader.js";
import { Badge, SentBadge } from "./status.js";
import { Exact } from "./time.js";

type Listed = AnyRecord | StoredRecord;

const isSent = (record: Listed): record is Exclude<AnyRecord, StoredRecord> => isInOutbox(record as AnyRecord);

export const subjectOf = ({ subject }: { subject: string }): string => oneLine(subject) || "(no subject)";

export const Table: FC<{ messages: Listed[]; canPick?: boolean }> = ({ messages, canPick = false }) => (
  <table class={canPick ? "list picking" : "list"}>
    <thead>
      <tr>
        {canPick && <td class="pick" />}
        {["status", "from", "to", "subject", ...(messages.some(isSent) ? [] : ["attempts"]), "time"].map((column) => (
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

const Row: FC<{ message: Listed; canPick: boolean }> = ({ message, canPick }) => {
  const { id } = message;
  const recipients = "recipients" in message ? message.recipients.map(({ address }) => address) : [message.envelope.to];
  const [subject, to] = [subjectOf(message), oneLine(recipients.flat().join(", "))];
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
      <td class="status">{isSent(message) ? <SentBadge /> : <Badge status={message.status} />}</td>
      <Author message={message} />
      <td class="to" title={to}>
        {to}
      </td>
      <td class="subject" title={subject}>
        <a id={`open-${id}`} href={(isSent(message) ? sentPath : messagePath)(id)} data-row>
          {subject}
        </a>
      </td>
      {!isSent(message) && <td class="attempts">{message.direction !== "sent" && message.attemptCount}</td>}
      <td class="time">
        <Exact time={isSent(message) ? message.sentAt : message.receivedAt} />
      </td>
      {!isSent(message) && <Trouble message={message} />}
    </tr>
  );
};

const Author: FC<{ message: Listed }> = ({ message }) => {
  const address = oneLine(message.from || message.envelope.from);
  const name = isSent(message) ? "" : oneLine(message.fromName ?? "");
  const rest = name && address && ` <${address}>`;
  return (
    <td class="from" title={(name || address) + rest}>
      <bdi>{name || address || "(no sender)"}</bdi>
      <span class="muted">{rest}</span>
    </td>
  );
};

/** Why it was not delivered, and what the app said if that adds anything. */
const Trouble: FC<{ message: StoredRecord }> = ({ message }) => {
  const answer = answerText(message.answer ?? "");
  const reason = isRejection(message.reason, message.answer) ? answer : oneLine(message.reason ?? "");
  const said = reason.includes(answer) ? "" : truncate(answer, 200);
  if (message.status === "delivered" || !(reason || said)) return null;
  return (
    <td class="trouble" title={`${reason}\n${said}`.trim()}>
      <span>{reason}</span> {said && <samp>{said}</samp>}
    </td>
  );
};
