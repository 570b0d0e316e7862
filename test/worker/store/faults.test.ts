import { expect, test } from "vitest";
import { answer, reset, startApp, verdict } from "../../support/app.js";
import { MINUTE, startStore } from "../../support/store.js";
import { message } from "../../support/worker.js";

test("every attempt records whose fault it was", async () => {
  const app = await startApp();
  const target = [{ match: "unset@*", url: app.url, secret_env: "UNSET" }];
  const store = await startStore({ url: app.url, target });
  const faults = async (id) => (await store.admin.show(id)).attempts.map(({ fault }) => fault);
  const faultOf = async (respond, to?) => {
    app.respond = respond;
    return (await faults((await store.receive(message(), to)).id))[0];
  };
  expect(await faultOf(answer(200))).toBe(null);
  expect(await faultOf(verdict(422, "reject"))).toBe(null);
  expect(await faultOf(reset)).toBe("app");
  expect(await faultOf(answer(200), "unset@in.example.com")).toBe("configuration");

  app.respond = answer(500, "", { "Retry-After": "600" });
  const { id } = await store.receive();
  await store.fault({ steps: ["get"], how: "fail" });
  await store.advance(11 * MINUTE);
  await store.reaches(id, "pending", 2);
  expect(await faults(id)).toEqual(["app", "store"]);
});
