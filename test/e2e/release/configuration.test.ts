import { describe, expect, test } from "vitest";
import { startApp, verdict } from "../../support/app.js";
import { tempFolder } from "../../support/command.js";
import { message, startWorker } from "../../support/worker.js";
import { deployWith } from "./deployment.js";
import { aimedAt, RELEASES, ROOT } from "./releases.js";

interface Deployment {
  bindings: Record<string, { text?: string }>;
}

const textsOf = ({ bindings }: Deployment): Record<string, string> =>
  Object.fromEntries(Object.entries(bindings).flatMap(([name, { text }]) => (text ? [[name, text]] : [])));

/** With the JSON in its bindings parsed, so that keys may be added, and without what names the build. */
function comparable({ bindings: all, ...rest }: Deployment) {
  const {
    POSTERN_CONFIG,
    POSTERN_FINGERPRINTS,
    POSTERN_VERSION: _version,
    POSTERN_LEDGER_SCHEMA: _schema,
    ...bindings
  } = all;
  const { code: _, ...fingerprints } = JSON.parse(POSTERN_FINGERPRINTS?.text ?? "{}");
  return { ...rest, bindings, fingerprints, config: JSON.parse(POSTERN_CONFIG?.text ?? "{}") };
}

describe.each(RELEASES)("the postern.toml of $version", ({ recorded, read }) => {
  const deployments: Record<string, Deployment> = recorded("deployments");

  test.each(Object.keys(deployments))("deploys %s under the same names, with the same bindings", async (name) => {
    const project = tempFolder({ "postern.toml": read("postern.toml") });
    expect(comparable(await deployWith(ROOT, project.root, name))).toMatchObject(comparable(deployments[name]));
  });

  test("the Worker serves every target from the release's bindings", async () => {
    const app = await startApp(verdict(200, "accept"));
    const { POSTERN_CONFIG, ...bindings } = aimedAt(app, textsOf(deployments.production));
    // A long configuration comes in parts, cut anywhere.
    const parts = { POSTERN_CONFIG: POSTERN_CONFIG.slice(0, 500), POSTERN_CONFIG_2: POSTERN_CONFIG.slice(500) };
    const worker = await startWorker({}, { store: {}, bindings: { ...bindings, ...parts } });
    const send = (to: string, from = "ada@example.org") => worker.send(message({ to }), { from, to });

    expect(await send("support@example.com")).toEqual({ kind: "accepted" });
    expect(app.requests).toMatchObject([
      {
        path: "/inbound",
        headers: {
          "x-api-key": bindings.SECRET_GATEWAY_KEY,
          authorization: `Basic ${btoa(bindings.SECRET_GATEWAY_LOGIN)}`,
        },
      },
    ]);
    for (const { match, url, policy, copy_to } of JSON.parse(POSTERN_CONFIG).target) {
      if (!url || policy) continue;
      expect(await send(match), match).toEqual({ kind: "accepted", forwardedTo: copy_to?.[0] });
      expect(app.requests.at(-1)?.path).toBe(new URL(url).pathname);
    }

    app.requests.length = 0;
    expect(await send("forward@example.com")).toEqual({ kind: "accepted", forwardedTo: "grace@example.org" });
    expect(await send("reject@example.com")).toEqual({ kind: "bounced", reason: "This address is closed." });
    expect(await send("drop@example.com")).toEqual({ kind: "accepted" });
    expect(await send("policy@example.com")).toMatchObject({ kind: "bounced" });
    expect(await send("support@example.com", "eve@spam.example")).toMatchObject({ kind: "bounced" });
    expect(app.requests).toEqual([]);
  });

  const offloaded = Object.keys(deployments).filter((name) => name === "offloaded");
  test.each(offloaded)("the Worker of %s relays large mail through OFFLOAD", async (name) => {
    const app = await startApp();
    const worker = await startWorker({}, { offload: true, bindings: aimedAt(app, textsOf(deployments[name])) });
    const raw = message({ text: "The printer is on fire.\n".repeat(20_000) });
    expect(await worker.send(raw)).toEqual({ kind: "accepted" });
    expect(app.requests.map(({ body }) => body.equals(raw))).toEqual([true]);
  });

  test("the Worker takes a format for the environment's own url", async () => {
    const app = await startApp();
    const worker = await startWorker({}, { store: {}, bindings: aimedAt(app, textsOf(deployments.staging)) });
    expect(await worker.send()).toEqual({ kind: "accepted" });
    expect(JSON.parse(String(app.requests[0].body))).toMatchObject({ subject: "Hello" });
  });

  test("the Worker reaches an app on Workers through APP", async () => {
    const overHttp = await startApp();
    const app = "export default { fetch: () => new Response() };";
    const worker = await startWorker({}, { app, bindings: aimedAt(overHttp, textsOf(deployments["on-workers"])) });
    expect(await worker.send()).toEqual({ kind: "accepted" });
    expect(overHttp.requests).toEqual([]);
  });
});
