// The banners: what is wrong, and the button that mends it.
import type { FC, PropsWithChildren } from "hono/jsx";
import type { FailingTarget } from "../../../core/admin/records.js";
import { DEFAULT_TARGET } from "../../../core/config/targets.js";
import { amount } from "../acting/outcomes.js";
import { isFiltered, type ListFilter, type ListQuery, listPath } from "../paths.js";
import { causeOf } from "../reading/cause.js";
import type { Found } from "../reading/listing.js";
import { ActionButton, Note } from "./controls.js";
import { filterField, totalText } from "./selection.js";
import { Age } from "./time.js";

const nameOf = (target: string): string => (target === DEFAULT_TARGET ? "The app" : `The target for ${target}`);

export const Warnings: FC<Found & { query: ListQuery }> = ({
  counts: { down, statuses, listeners = {} },
  page,
  outage,
  query,
}) => (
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
      <Stuck id="bounced" filter={outage.filter} query={query} label="Replay bounced mail">
        <strong>{totalText(outage)} bounced while the app was failing.</strong> Bounced mail is not tried again until
        you replay it.
      </Stuck>
    )}
    {statuses.parked > 0 && (
      <Stuck id="parked" filter={{ status: "parked" }} query={query} label="Replay all parked">
        <strong>{amount(statuses.parked, "parked message")}.</strong> Parked mail is not tried again until you replay
        it.
      </Stuck>
    )}
  </div>
);

/** Its count and its button ignore the list's filter. Beside a filtered list, that button would seem to mean the list. */
const Stuck: FC<PropsWithChildren<{ id: string; filter: ListFilter; query: ListQuery; label: string }>> = (stuck) => {
  const { id, filter, query, label, children } = stuck;
  const isListed = listPath(filter) === listPath({ ...query, trail: [] });
  return (
    <Note id={id} tone="bad">
      <p>
        {children} {!isListed && <a href={listPath(filter)}>Show the list</a>}
      </p>
      {(isListed || !(isFiltered(query) || query.sent)) && (
        <ActionButton
          action="/select/replay"
          fields={{ all: "on", filter: filterField(filter) }}
          icon="replay"
          label={label}
        />
      )}
    </Note>
  );
};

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
