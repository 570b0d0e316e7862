// The banners: what is wrong, and the button that mends it.
import type { FC } from "hono/jsx";
import type { FailingTarget } from "../../../core/admin/records.js";
import { DEFAULT_TARGET } from "../../../core/config/targets.js";
import { amount } from "../acting/outcomes.js";
import { listPath } from "../paths.js";
import { causeOf } from "../reading/cause.js";
import type { Found } from "../reading/listing.js";
import { ActionButton, Note } from "./controls.js";
import { filterField, totalText } from "./selection.js";
import { Age } from "./time.js";

const nameOf = (target: string): string => (target === DEFAULT_TARGET ? "The app" : `The target for ${target}`);

export const Warnings: FC<Found> = ({ counts: { down, statuses, listeners = {} }, page, outage }) => (
  <div class="warnings">
    {down.map((target) => (
      <Failing target={target} hasPending={statuses.pending > 0} />
    ))}
    {Object.keys(listeners)
      .filter(
        (target) =>
          listeners[target] === 0 && page.messages.some((one) => one.target === target && one.status === "pending"),
      )
      .map((target) => (
        <Note id={`unheard-${target}`} tone="waiting">
          <p>
            <strong>{nameOf(target)} has no listener.</strong> Its mail waits until one connects, or a program asks for
            it.
          </p>
        </Note>
      ))}
    {outage && (
      <Note id="bounced" tone="bad">
        <p>
          <strong>{totalText(outage)} bounced while the app was failing.</strong> Bounced mail is not tried again until
          you replay it. <a href={listPath(outage.filter)}>Show the list</a>
        </p>
        <ActionButton
          action="/select/replay"
          fields={{ all: "on", filter: filterField(outage.filter) }}
          icon="replay"
          label="Replay bounced mail"
        />
      </Note>
    )}
    {statuses.parked > 0 && (
      <Note id="parked" tone="bad">
        <p>
          <strong>{amount(statuses.parked, "parked message")}.</strong> Parked mail is not tried again until you replay
          it.
        </p>
        <ActionButton action="/replay-parked" fields={{ asOf: page.asOf }} icon="replay" label="Replay all parked" />
      </Note>
    )}
  </div>
);

/** `hasPending` stands in for the target's own, which a Worker of version 0.1 does not give. */
export const Failing: FC<{ target: FailingTarget; hasPending: boolean }> = ({ target, hasPending }) => {
  const name = nameOf(target.target);
  const isAwaited = target.hasPending ?? hasPending;
  return (
    <Note id={`${isAwaited ? "failing" : "failed"}-${target.target}`} tone="waiting">
      <div>
        {isAwaited ? (
          <p>
            <strong>{name} is failing.</strong> It began <Age time={target.since} />. Pending mail follows when it
            answers again.
          </p>
        ) : (
          <p>
            <strong>{name} failed when it was last tried</strong>, <Age time={target.lastAttempt?.at ?? target.since} />
            . No mail is waiting, so only a replay or a new message will show whether it has recovered.
          </p>
        )}
        <p class="muted">{causeOf(target)}</p>
      </div>
      {target.hasPending && (
        <ActionButton
          action="/retry"
          fields={{ target: target.target }}
          id={`retry-${target.target}`}
          icon="replay"
          label="Retry now"
        />
      )}
    </Note>
  );
};
