import type { FC } from "hono/jsx";
import type { AttemptRecord, MessageDetail } from "../../../core/admin/records.js";
import { plural } from "../../../core/lib/text.js";
import { isRejection } from "../../stored/trouble.js";
import { Badge, STATUS_NOTES } from "./status.js";
import { Due, duration, Exact } from "./time.js";

const TRIGGERS = { smtp: "On arrival", retry: "Retry", replay: "Replay" };
const TONES = { accepted: "good", rejected: "bad", deferred: "waiting", failed: "bad" };

/** Where a message stands, and how it got there, newest first. */
export const Timeline: FC<{ message: MessageDetail }> = ({ message }) => {
  const { status, reason, attempts, attemptCount, nextAttemptAt } = message;
  const answer = attempts.at(-1)?.answer;
  const forgotten = attemptCount - attempts.length;
  return (
    <section id="delivery" data-live>
      <h2>
        Delivery <Badge status={status} />
      </h2>
      <p class="reason">
        {reason && reason !== answer && !isRejection(reason, answer) ? reason : STATUS_NOTES[status][1]}
      </p>
      {message.copyError && <p class="reason bad">{message.copyError}</p>}
      <ol class="timeline">
        {status === "pending" && (
          <li class="next waiting">
            <p>
              <strong>Next attempt {nextAttemptAt ? <Due time={nextAttemptAt} /> : "under way"}</strong>
            </p>
          </li>
        )}
        {attempts.toReversed().map((attempt, index) => (
          <>
            {forgotten > 0 && index === attempts.length - 1 && (
              <li class="neutral muted">{plural(forgotten, "more attempt")}, not kept</li>
            )}
            <Attempt {...attempt} />
          </>
        ))}
      </ol>
    </section>
  );
};

const Attempt: FC<AttemptRecord> = ({ at, trigger, result, fault, status, durationMs, answer }) => (
  <li class={TONES[result]}>
    <p>
      <strong>{status === null ? (fault && fault !== "app" ? "Not sent" : "No answer") : `${status} ${result}`}</strong>
      <Exact time={at} />
    </p>
    <p class="muted">
      {TRIGGERS[trigger]} · {duration(durationMs)}
    </p>
    {answer.trim() && <pre>{answer.trim()}</pre>}
  </li>
);
