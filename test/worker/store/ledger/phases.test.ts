import fc from "fast-check";
import { expect, test } from "vitest";
import { outcomeOf, outcomeOfRetry, resultOfVerdict } from "../../../../worker/delivery/attempt.js";
import { phaseOf, transition } from "../../../../worker/store/ledger/phases.js";
import { SENDING_STEPS } from "../../../../worker/store/ledger/sending-steps.js";
import { STEPS } from "../../../../worker/store/ledger/steps.js";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const arrival = { id: "a".repeat(64), recipient: "support@example.com", target: "default", owner: null };
const lease = { lease: "lease", leaseMs: 40_000, keepMs: 0 };
const terms = { retryMs: 72 * HOUR, jitter: 0.5, trialAt: undefined };

/** An attempt's end, with the outcome that the Worker or the ledger would give it. */
function ended(row, verdict, { stored = true, onFailure = "spool", ...more } = {}) {
  const attempt = { ...resultOfVerdict({ verdict, ...more }), status: 500, startedAt: 0, durationMs: 1 };
  const isFirst = row?.status === "receiving";
  const outcome = isFirst ? outcomeOf(attempt, onFailure, stored) : outcomeOfRetry(attempt);
  return { kind: "attemptEnded", attempt, outcome, stored: stored || !isFirst, isMessageToBlame: false, ...terms };
}

const columns = { ...arrival, recipients: "[]", object_key: "key" };
const composed = (holdReason) => ({ kind: "composed", columns, leaseMs: 40_000, holdReason, holdUntil: null });
const sendingEnded = (status) => ({
  kind: "sendingEnded",
  status,
  reason: null,
  recipients: [],
  size: 1,
  stored: true,
});

/** One of each kind, and the attempt's end once for each verdict. */
const EVENTS = {
  arrived: () => ({ kind: "arrived", arrival, objectKey: "key", spools: true, ...lease }),
  decidedAtEdge: () => ({ kind: "decidedAtEdge", arrival, outcome: { status: "refused" } }),
  kept: () => ({ kind: "kept", stored: true, target: "default" }),
  postBegan: () => ({ kind: "postBegan", ...lease }),
  pullBegan: () => ({ kind: "pullBegan", listener: "laptop", ...lease }),
  leaseExtended: () => ({ kind: "leaseExtended", listener: "laptop", leaseMs: 40_000 }),
  accepted: (row) => ended(row, "accept"),
  rejected: (row) => ended(row, "reject"),
  failed: (row) => ended(row, "error"),
  askedToWait: (row) => ended(row, "defer", { retryAfterSeconds: 30 }),
  senderLeft: () => ({ kind: "senderLeft", ...terms }),
  listenerLeft: () => ({ kind: "listenerLeft", ...terms }),
  leaseRanOut: () => ({ kind: "leaseRanOut", stored: true, ...terms }),
  memoryRanOut: () => ({ kind: "memoryRanOut" }),
  targetRecovered: () => ({ kind: "targetRecovered" }),
  retryAsked: () => ({ kind: "retryAsked" }),
  replayAsked: () => ({ kind: "replayAsked", nonce: "nonce", ...terms }),
  rerouted: () => ({ kind: "rerouted", target: "other", hasMoved: true, ...terms }),
  unrouted: () => ({ kind: "unrouted" }),
  retriesRanOut: () => ({ kind: "retriesRanOut", canBePosted: false }),
  ranOutUntried: () => ({ kind: "retriesRanOut", canBePosted: true }),
  composed: () => composed(undefined),
  composedToHold: () => composed("It is for a stranger."),
  went: () => sendingEnded("sent"),
  wasRefused: () => sendingEnded("failed"),
  wasHeld: () => sendingEnded("held"),
  wasNotAnswered: () => sendingEnded("unknown"),
  sendingRanOut: () => ({ kind: "sendingRanOut", stored: true }),
  ranOutUnstored: () => ({ kind: "sendingRanOut", stored: false }),
  approved: () => ({ kind: "approved", lease: "lease", leaseMs: 40_000 }),
  approvalUndone: () => ({ kind: "approvalUndone" }),
  holdRanOut: () => ({ kind: "holdRanOut" }),
  expired: () => ({ kind: "expired", bytesAreGone: false }),
  deleted: () => ({ kind: "deleted" }),
};

const IN_ATTEMPT = { accepted: "taken", failed: "waiting", askedToWait: "postponed", leaseRanOut: "waiting" };
const FIRST_ATTEMPT = { ...IN_ATTEMPT, rejected: "ended", arrived: "arriving", deleted: "unknown" };
const LATER_ATTEMPT = { ...IN_ATTEMPT, rejected: "parked", deleted: "unknown" };
const QUEUED = {
  postBegan: "posting",
  kept: "taken",
  replayAsked: "replayed",
  unrouted: "parked",
  retriesRanOut: "parked",
  deleted: "unknown",
};
const DUE = { ...QUEUED, pullBegan: "lent", ranOutUntried: "lastTry", rerouted: "waiting" };

const REPORTED = {
  went: "sentOrFailed",
  wasRefused: "sentOrFailed",
  wasHeld: "held",
  wasNotAnswered: "unsure",
  deleted: "unknown",
};

/** For each phase: the events that lead to it, and where each event leads from it. Any other does nothing. */
const TABLE = {
  unknown: [[], { arrived: "arriving", decidedAtEdge: "ended", composed: "sending", composedToHold: "holding" }],
  arriving: [
    ["arrived"],
    { ...FIRST_ATTEMPT, pullBegan: "offered", kept: "taken", senderLeft: "waiting", rerouted: "arriving" },
  ],
  offered: [
    ["arrived", "pullBegan"],
    { ...FIRST_ATTEMPT, senderLeft: "lent", listenerLeft: "waiting", leaseExtended: "offered", rerouted: "offered" },
  ],
  waiting: [["arrived", "failed"], { ...DUE, targetRecovered: "waiting", retryAsked: "waiting" }],
  postponed: [["arrived", "askedToWait"], { ...DUE, retryAsked: "postponed" }],
  replayed: [
    ["arrived", "accepted", "replayAsked"],
    { ...DUE, ranOutUntried: "replayed", retryAsked: "replayed", rerouted: "replayed" },
  ],
  lastTry: [
    ["arrived", "failed", "ranOutUntried"],
    { ...QUEUED, ranOutUntried: "lastTry", retryAsked: "lastTry", rerouted: "waiting" },
  ],
  posting: [["arrived", "failed", "postBegan"], { ...LATER_ATTEMPT, memoryRanOut: "waiting", rerouted: "posting" }],
  lent: [
    ["arrived", "senderLeft", "pullBegan"],
    { ...LATER_ATTEMPT, listenerLeft: "waiting", leaseExtended: "lent", rerouted: "lent" },
  ],
  parked: [["arrived", "failed", "retriesRanOut"], { replayAsked: "replayed", deleted: "unknown" }],
  taken: [["arrived", "accepted"], { replayAsked: "replayed", expired: "unknown", deleted: "unknown" }],
  ended: [
    ["arrived", "rejected"],
    { arrived: "arriving", decidedAtEdge: "ended", replayAsked: "replayed", expired: "unknown", deleted: "unknown" },
  ],
  sending: [
    ["composed"],
    { ...REPORTED, sendingRanOut: "unsure", approvalUndone: "held", ranOutUnstored: "sentOrFailed" },
  ],
  holding: [["composedToHold"], { ...REPORTED, sendingRanOut: "held", ranOutUnstored: "sentOrFailed" }],
  held: [["composedToHold", "wasHeld"], { approved: "sending", holdRanOut: "sentOrFailed", deleted: "unknown" }],
  unsure: [
    ["composed", "sendingRanOut"],
    {
      went: "sentOrFailed",
      wasRefused: "sentOrFailed",
      wasNotAnswered: "unsure",
      expired: "unknown",
      deleted: "unknown",
    },
  ],
  sentOrFailed: [["composed", "went"], { expired: "unknown", deleted: "unknown" }],
};

/** The events come a minute apart, which is longer than a lease or a first wait. */
const after = (names) =>
  names.reduce((row, name, at) => transition(row, EVENTS[name](row), at * MINUTE).row, undefined);

test("the table has every kind of event", () => {
  expect(new Set(Object.values(EVENTS).map((event) => event().kind))).toEqual(
    new Set(Object.keys({ ...STEPS, ...SENDING_STEPS })),
  );
});

test.each(Object.entries(TABLE))("%s", (phase, [path, expected]) => {
  const row = Object.freeze(after(path));
  expect(phaseOf(row)).toBe(phase);
  const reached = Object.entries(EVENTS).flatMap(([name, event]) => {
    const change = transition(row, event(row), path.length * MINUTE);
    return change ? [[name, phaseOf(change.row ?? undefined)]] : [];
  });
  expect(Object.fromEntries(reached)).toEqual(expected);
});

test("a second copy waits for the first one's lease, and a last try that fails parks the message", () => {
  expect(transition(after(["arrived"]), EVENTS.arrived(), 1000)).toBeUndefined();
  const parked = after(["arrived", "failed", "ranOutUntried", "postBegan", "failed"]);
  expect(parked).toMatchObject({ status: "parked", reason: "Retries ran out. The app answered 500." });
});

const step = fc.record({
  choice: fc.nat(),
  minutes: fc.constantFrom(0, 1, 90, 5000),
  flag: fc.boolean(),
  onFailure: fc.constantFrom("spool", "bounce", "defer"),
});

test("no sequence of events leaves accepted mail with nothing due, or bytes with no owner", () => {
  const seen = new Set();
  const property = fc.property(fc.boolean(), fc.array(step, { maxLength: 40, size: "max" }), (isPulled, steps) => {
    let [row, now, isAccepted] = [undefined, 0, false];
    const [written, trashed] = [new Set(), new Set()];
    for (const { choice, minutes, flag, onFailure } of steps) {
      now += minutes * MINUTE;
      const varied = {
        arrived: { objectKey: `key-${written.size}`, spools: flag },
        composed: { columns: { ...columns, object_key: `key-${written.size}` } },
        kept: { stored: flag || row?.status !== "receiving" },
        leaseRanOut: { stored: flag || row?.status !== "receiving" },
        retriesRanOut: { canBePosted: flag && !isPulled },
        rerouted: { hasMoved: flag },
      };
      const events = [
        ...Object.values(EVENTS).map((event) => event(row)),
        ended(row, "error", { stored: flag, onFailure }),
      ];
      const possible = events
        .map((event) => ({ ...event, ...varied[event.kind] }))
        .filter((event) => transition(row, event, now));
      const event = possible[choice % possible.length];
      const change = transition(row, event, now);
      const wasParked = row?.status === "parked";
      row = change.row ?? undefined;
      seen.add(phaseOf(row));

      if (event.kind === "arrived" || event.kind === "composed") written.add(row.object_key);
      for (const effect of change.effects) if (effect.kind === "trash") trashed.add(effect.key);
      for (const key of written) expect(key === row?.object_key, key).toBe(!trashed.has(key));

      isAccepted = row?.status === "pending" || (isAccepted && event.kind !== "deleted" && phaseOf(row) !== "taken");
      if (isAccepted) expect(row).toMatchObject({ status: expect.stringMatching(/pending|parked/), finished_at: null });
      if (isAccepted) expect(row.object_key).not.toBeNull();
      // Pulled mail that is due needs a listener, and none may ever come. Only its deadline is sure to.
      if (row?.lease || row?.status === "pending")
        expect(isPulled && !row.lease ? row.park_at : row.due_at).toBeTypeOf("number");
      if (row?.status === "parked" && !wasParked)
        expect(change.effects).toContainEqual({ kind: "alert", about: "parked" });
      if (["taken", "ended"].includes(phaseOf(row))) expect(row.finished_at).toBeTypeOf("number");
    }
  });
  fc.assert(property, { seed: 1, numRuns: 600 });
  expect(seen).toEqual(new Set(Object.keys(TABLE)));
});
