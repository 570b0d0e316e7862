import type { FC } from "hono/jsx";
import type { Counts, Status } from "../../../core/admin/records.js";
import { plural } from "../../../core/lib/text.js";
import type { Frame } from "../options.js";
import { ADDRESSES_PATH, type ListQuery, listPath } from "../paths.js";
import { sumOf } from "../reading/listing.js";
import type { Tone } from "../wire.js";
import { Icon } from "./controls.js";
import { SENT_NOTES, STATUS_NOTES, toneOf } from "./status.js";
import { clockTime } from "./time.js";

/** The other statuses are listed once some mail has them. */
const ALWAYS_LISTED: Status[] = ["delivered", "pending", "parked", "bounced"];
const STACKED: Tone[] = ["good", "neutral", "waiting", "bad"];
const [BAR, GAP, HEIGHT] = [6, 2, 48];

export interface OverviewProps extends Frame {
  /** Given on the list. */
  query?: ListQuery;
  isAtAddresses?: boolean;
}

/** The count of each status, which is also its filter, and the last day's chart. */
export const Overview: FC<OverviewProps> = ({ site: { local }, counts, query, isAtAddresses }) => {
  const isAtHeld = query?.status === "held";
  const listed = (Object.keys(STATUS_NOTES) as Status[]).filter(
    (status) => counts.statuses[status] > 0 || ALWAYS_LISTED.includes(status) || status === query?.status,
  );
  return (
    <div id="overview" data-live>
      <nav aria-label="Filter by status">
        {[undefined, ...listed].map((status) => (
          <a
            id={`filter-${status ?? "all"}`}
            href={listPath({ ...query, status, sent: false, trail: [] })}
            title={status && STATUS_NOTES[status][1]}
            aria-current={query && !query.sent && query.status === status ? "page" : undefined}
          >
            {status ? <span class={`dot ${toneOf(status)}`} /> : <Icon name="mail" />}
            <span class="name">{status ?? "All mail"}</span>
            <span class="count">
              {(status ? counts.statuses[status] : sumOf(counts.statuses)).toLocaleString("en")}
            </span>
          </a>
        ))}
        {(local || counts.sent !== undefined) && (
          <a
            id="filter-sent"
            href={listPath({ sent: true, words: query?.words, address: query?.address })}
            aria-current={query?.sent && !isAtHeld ? "page" : undefined}
          >
            <Icon name="send" />
            <span class="name">Sent</span>
            <span class="count">{(counts.sent ?? 0).toLocaleString("en")}</span>
          </a>
        )}
        {(counts.held || isAtHeld) && (
          <a
            id="filter-held"
            href={listPath({ sent: true, status: "held" })}
            title={SENT_NOTES.held[1]}
            aria-current={isAtHeld ? "page" : undefined}
          >
            <span class={`dot ${toneOf("held")}`} />
            <span class="name">Held</span>
            <span class="count">{(counts.held ?? 0).toLocaleString("en")}</span>
          </a>
        )}
        {counts.managed && (
          <a id="to-addresses" href={ADDRESSES_PATH} aria-current={isAtAddresses ? "page" : undefined}>
            <Icon name="address" />
            <span class="name">Addresses</span>
          </a>
        )}
      </nav>
      <Chart hours={counts.hours} />
    </div>
  );
};

const Chart: FC<Pick<Counts, "hours">> = ({ hours }) => {
  const totals = hours.map(({ statuses }) => sumOf(statuses));
  const sum = plural(
    totals.reduce((all, count) => all + count, 0),
    "message",
  );
  const scale = HEIGHT / Math.max(...totals, 4);
  return (
    <figure class="chart">
      <figcaption>
        Last 24 hours <span>{sum}</span>
      </figcaption>
      <svg
        viewBox={`0 0 ${hours.length * (BAR + GAP) - GAP} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${sum}, by the hour`}
      >
        {hours.map((hour, index) => (
          <Bar hour={hour} x={index * (BAR + GAP)} scale={scale} />
        ))}
      </svg>
      <div class="axis">
        <span>{hours[0] && clockTime(hours[0].start)}</span>
        <span>now</span>
      </div>
    </figure>
  );
};

const Bar: FC<{ hour: Counts["hours"][number]; x: number; scale: number }> = ({ hour, x, scale }) => {
  const parts = Object.entries(hour.statuses)
    .filter(([, count]) => count > 0)
    .sort(([one], [other]) => STACKED.indexOf(toneOf(one)) - STACKED.indexOf(toneOf(other)));
  const words = parts.map(([status, count]) => `${count} ${status}`).join(", ");
  let top = HEIGHT;
  return (
    <g>
      <title>{`${clockTime(hour.start)}: ${words || "no mail"}`}</title>
      <rect class="track" x={x} width={BAR} height={HEIGHT} />
      {parts.map(([status, count]) => {
        top -= count * scale;
        // One failure in a busy hour must still show.
        return <rect class={toneOf(status)} x={x} y={top} width={BAR} height={Math.max(count * scale, 1)} />;
      })}
    </g>
  );
};
