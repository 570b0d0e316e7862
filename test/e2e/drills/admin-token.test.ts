import { expect, test } from "vitest";
import { app as workerApp } from "../../../worker/admin/app.js";
import { startApp } from "../../support/app.js";
import { startStore } from "../../support/store.js";
import { ADMIN_TOKEN, SECRET } from "../../support/worker.js";

// Taken from the router, so that a new route is covered without anyone remembering to.
const ROUTES = workerApp.routes.filter(({ method }) => method !== "ALL");

const WRONG = [
  undefined,
  "Bearer",
  "Bearer undefined",
  `Bearer ${SECRET}`,
  `Bearer ${ADMIN_TOKEN.slice(0, -1)}`,
  `Bearer ${ADMIN_TOKEN}x`,
  `Bearer ${ADMIN_TOKEN.toUpperCase()}`,
  `Basic ${ADMIN_TOKEN}`,
  ADMIN_TOKEN,
];

test.each([
  ["a missing or wrong token", ADMIN_TOKEN, WRONG],
  ["every token when none is set", "", [...WRONG, `Bearer ${ADMIN_TOKEN}`]],
])("every route refuses %s", async (_, token, authorizations) => {
  const app = await startApp();
  const store = await startStore({ url: app.url }, { bindings: { ADMIN_TOKEN: token } });
  const { id } = await store.receive();
  const [key] = await store.objects();
  expect(ROUTES.length).toBeGreaterThan(7);

  for (const { method, path } of ROUTES) {
    const url = store.url + path.replace(":id", id).replace(/mail\/:name.*/, key);
    for (const authorization of authorizations) {
      const headers = authorization ? { Authorization: authorization } : undefined;
      const body = method === "POST" ? JSON.stringify({ ids: [id] }) : undefined;
      const response = await fetch(`${url}?token=${ADMIN_TOKEN}`, { method, headers, body });
      expect(response.status, `${method} ${path} with ${authorization}`).toBe(path.startsWith("/links") ? 404 : 401);
      expect(await response.text()).not.toContain(id);
    }
  }
  expect(await store.sql("SELECT status FROM messages")).toEqual([{ status: "delivered" }]);
  expect(app.requests).toHaveLength(1);
});
