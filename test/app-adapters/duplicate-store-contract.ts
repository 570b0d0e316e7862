import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";

/** What every DuplicateStore must do. A claim for no seconds has expired at once, so nothing here waits. */
export function storeContract(createStore) {
  const fresh = () => [createStore(), randomUUID()];

  test("of many claims at once, one wins", async () => {
    const [store, key] = fresh();
    const states = await Promise.all(Array.from({ length: 20 }, (_, owner) => store.claim(key, `${owner}`, 300)));
    expect(states.toSorted()).toEqual(["claimed", ...Array(19).fill("running")]);
  });

  test("an expired claim is taken over, and its first owner cannot release the new one", async () => {
    const [store, key] = fresh();
    await store.claim(key, "crashed", 0);
    expect(await store.claim(key, "second", 300)).toBe("claimed");
    await store.release(key, "crashed");
    expect(await store.claim(key, "third", 300)).toBe("running");
    await store.release(key, "second");
    expect(await store.claim(key, "third", 300)).toBe("claimed");
  });

  test("a rejection is given once, unless it has expired, and leaves the key free", async () => {
    const [store, key] = fresh();
    await store.saveRejection(key, "Too old.", 0);
    expect(await store.takeRejection(key)).toBeUndefined();
    await store.saveRejection(key, "No.", 300);
    expect(await store.claim(key, "retry", 300)).toBe("claimed");
    expect([await store.takeRejection(key), await store.takeRejection(key)]).toEqual(["No.", undefined]);
  });

  test("a handled key neither expires nor is released", async () => {
    const [store, key] = fresh();
    await store.claim(key, "first", 0);
    await store.complete(key);
    await store.release(key, "first");
    expect(await store.claim(key, "second", 300)).toBe("handled");
  });

  test("a slow handler's success counts after another has taken its claim and released it", async () => {
    const [store, key] = fresh();
    await store.claim(key, "slow", 0);
    await store.claim(key, "second", 300);
    await store.release(key, "second");
    await store.complete(key);
    expect(await store.claim(key, "third", 300)).toBe("handled");
  });
}
