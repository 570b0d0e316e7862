import { describe, expect, onTestFinished, test, vi } from "vitest";
import { memoryStore } from "../../../app-adapters/inbox/duplicates.js";
import { defer, reject } from "../../../app-adapters/index.js";
import { concat, utf8 } from "../../../core/lib/bytes.js";
import { storeContract } from "../duplicate-store-contract.js";
import { ENVELOPE, gate, message, post, recordingInbox } from "../requests.js";

const raw = message();
const failure = new Error("The database is down.");
const failing = () => Promise.reject(failure);

async function textsOf(inbox, requests) {
  const texts = [];
  for (const options of requests) texts.push((await post(inbox, { raw, ...options })).text);
  return texts;
}

test("a redelivery is accepted and not handled again, though its trace headers differ", async () => {
  const { inbox, mails } = recordingInbox();
  const via = (hop) => ({ raw: concat([utf8(`Received: from ${hop}\r\n`), raw]) });
  await post(inbox, via("one"));
  expect(await post(inbox, via("two"))).toEqual({ status: 200, verdict: "accept", text: "Already handled." });
  expect(mails).toHaveLength(1);
});

test("each recipient gets its own copy", async () => {
  const recipients = ["a@example.com", "b@example.com", "A@EXAMPLE.COM"];
  const requests = recipients.map((to) => ({ envelope: { ...ENVELOPE, to } }));
  expect(await textsOf(recordingInbox().inbox, requests)).toEqual(["Accepted.", "Accepted.", "Already handled."]);
});

test.each([failing, () => defer(), () => reject()])("mail that was not accepted is tried again: %#", async (first) => {
  const { inbox } = recordingInbox({}, vi.fn().mockImplementationOnce(first));
  expect((await textsOf(inbox, [{}, {}, {}])).slice(1)).toEqual(["Accepted.", "Already handled."]);
});

test("a replay runs the mailbox once more for each nonce, under the same id", async () => {
  const { inbox, mails } = recordingInbox();
  const requests = [{}, ...["a", "a", "b"].map((replay) => ({ marks: { replay } }))];
  expect(await textsOf(inbox, requests)).toEqual(["Accepted.", "Accepted.", "Already handled.", "Accepted."]);
  expect(new Set(mails.map(({ id }) => id)).size).toBe(1);
});

test("a request with a wrong signature cannot use up a message's id", async () => {
  expect((await textsOf(recordingInbox().inbox, [{ secret: "wrong" }, {}]))[1]).toBe("Accepted.");
});

test("copies are deferred while the first runs, until its claim expires after 300 s", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  const [started, finish] = [gate(), gate()];
  const { inbox, mails } = recordingInbox(
    {},
    vi.fn().mockImplementationOnce(() => started.open() ?? finish),
  );
  const first = post(inbox, { raw });
  await started;

  vi.advanceTimersByTime(299_999);
  expect(await post(inbox, { raw })).toMatchObject({ status: 503, verdict: "defer" });
  vi.advanceTimersByTime(1);
  expect((await post(inbox, { raw })).text).toBe("Accepted.");

  // The first failing late must not undo the second's success.
  finish.open(defer());
  await first;
  expect((await post(inbox, { raw })).text).toBe("Already handled.");
  expect(mails).toHaveLength(2);
});

describe("a rejection that the Worker did not wait for", () => {
  const late = { raw, headers: { "X-Postern-Timeout": "0" } };
  const { saveRejection: _, takeRejection: __, ...released } = memoryStore();

  test.each([undefined, released])("answers one retry, and no more: %#", async (duplicates) => {
    const { inbox, mails } = recordingInbox({ duplicates }, vi.fn().mockReturnValueOnce(reject("No.")));
    expect([await textsOf(inbox, [late, late]), mails.length]).toEqual([["No.", "No."], 1]);
    expect(await textsOf(inbox, [{}])).toEqual(["Accepted."]);
  });

  test("reaches another process through a store that can keep it", async () => {
    const duplicates = memoryStore();
    await post(recordingInbox({ duplicates }, () => reject("No.")).inbox, late);
    expect(await textsOf(recordingInbox({ duplicates }).inbox, [{}, {}])).toEqual(["No.", "Accepted."]);
  });

  test("is known by a copy that came meanwhile, when the Worker does not say how long it waits", async () => {
    const [started, finish] = [gate(), gate()];
    const { inbox } = recordingInbox(
      {},
      vi.fn().mockImplementationOnce(() => started.open() ?? finish),
    );
    const first = post(inbox, { raw });
    await started;
    await post(inbox, { raw });
    finish.open(reject("No."));
    await first;
    expect(await textsOf(inbox, [{}, {}])).toEqual(["No.", "Accepted."]);
  });

  test("is not kept when the Worker was still waiting", async () => {
    const { inbox } = recordingInbox({}, vi.fn().mockReturnValueOnce(reject("No.")));
    expect(await textsOf(inbox, [{ headers: { "X-Postern-Timeout": "15" } }, {}])).toEqual(["No.", "Accepted."]);
  });
});

test("duplicates: false handles every copy", async () => {
  expect(await textsOf(recordingInbox({ duplicates: false }).inbox, [{}, {}])).toEqual(["Accepted.", "Accepted."]);
});

test("a function may take its time to give the store", async () => {
  const store = memoryStore();
  const { inbox } = recordingInbox({ duplicates: async () => store });
  expect(await textsOf(inbox, [{}, {}])).toEqual(["Accepted.", "Already handled."]);
});

test.each([true, () => undefined, { ...memoryStore(), complete: undefined }])(
  "what is no store defers the mail unhandled: %#",
  async (duplicates) => {
    const { inbox, mails, errors } = recordingInbox({ duplicates });
    expect((await post(inbox)).verdict).toBe("defer");
    expect({ mails, errors }).toMatchObject({ mails: [], errors: [{ code: "configuration" }] });
  },
);

describe("a store that fails", () => {
  const withStore = (methods, handler) => recordingInbox({ duplicates: { ...memoryStore(), ...methods } }, handler);

  test("to claim defers the mail unhandled", async () => {
    const { inbox, mails, errors } = withStore({ claim: failing });
    expect(await post(inbox)).toEqual({ status: 503, verdict: "defer", text: "The inbox failed." });
    expect({ mails, errors }).toEqual({ mails: [], errors: [failure] });
  });

  test("to give a known state is reported", async () => {
    const { inbox, mails, errors } = withStore({ claim: async () => true });
    expect((await post(inbox)).status).toBe(503);
    expect({ mails, errors }).toMatchObject({ mails: [], errors: [{ hint: expect.stringContaining('"claimed"') }] });
  });

  test.each([
    ["complete", () => {}, 200],
    ["release", () => reject(), 422],
  ])("to %s leaves the mailbox's answer standing", async (method, handler, status) => {
    const { inbox, errors } = withStore({ [method]: failing }, handler);
    expect((await post(inbox)).status).toBe(status);
    expect(errors).toEqual([failure]);
  });
});

describe("the memory store", () => {
  storeContract(memoryStore);

  test("holds the newest 50,000", async () => {
    const store = memoryStore();
    for (let key = 0; key <= 50_000; key++) await store.complete(String(key));
    expect([await store.claim("0", "a", 1), await store.claim("1", "a", 1)]).toEqual(["claimed", "handled"]);
  });
});
