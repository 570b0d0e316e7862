import { expect, test } from "vitest";
import { Commits } from "../../../../worker/store/ledger/commits.js";

test("work that comes together runs in order, is answered after all of it, and fails alone", async () => {
  const events: string[] = [];
  const commits = new Commits({ transaction: (work) => work() }, () => events.push("after"));
  const add = (name: string) =>
    commits
      .add(() => {
        events.push(name);
        if (name === "bad") throw new Error("failed");
        return `${name} answered`;
      })
      .then(
        (answer) => events.push(answer),
        (error) => events.push(error.message),
      );

  await Promise.all(["first", "bad", "last"].map(add));
  expect(events.splice(0)).toEqual(["first", "bad", "last", "after", "first answered", "failed", "last answered"]);
  await add("later");
  expect(events).toEqual(["later", "after", "later answered"]);
});
