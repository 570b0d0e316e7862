// A Worker that the run uploads for itself, since it has no server on the internet.
import assert from "node:assert/strict";
import { randomHex } from "../../core/lib/crypto.js";
import { SECOND } from "../../core/lib/time.js";
import { plainText } from "../../deployer/account/worker/upload.js";
import { PERMISSION } from "../../deployer/cloudflare/permissions.js";
import { COMPATIBILITY_DATE } from "../../deployer/lib/package-files.js";

/** The package says that it has no side effects, and starting the Worker is one. */
const FOR_WORKERD = {
  conditions: ["workerd", "worker", "browser"],
  external: ["cloudflare:*"],
  ignoreAnnotations: true,
};

/** Its code is in `<role>.workerd.js`, and answers at /state with JSON that has the MARK of its upload. */
export function ownWorker(site, role: "app" | "probe") {
  const { client, cloudflare, workers, urlOf } = site.account;
  const name = workers[role];
  let code;

  /** Gives Cloudflare's answer too, which the deployer's own upload does not. */
  async function upload(bindings) {
    code ??= await site.bundle(`export { default } from "./test/live/${role}.workerd.js";`, FOR_WORKERD);
    const mark = randomHex(4);
    const metadata = { main_module: "worker.js", compatibility_date: COMPATIBILITY_DATE };
    const body = new FormData();
    body.set("metadata", JSON.stringify({ ...metadata, bindings: [...bindings, plainText("MARK", mark)] }));
    body.set("worker.js", new Blob([code], { type: "application/javascript+module" }), "worker.js");
    const answer = await client.one({
      ...{ action: `upload the Worker ${name}`, permission: PERMISSION.workers, method: "PUT", body },
      path: `/accounts/${cloudflare.accountId}/workers/scripts/${name}`,
      query: { bindings_inherit: "strict" },
    });
    return { mark, answer };
  }

  /** Waits until that upload answers. */
  async function stateOf({ mark }) {
    await cloudflare.setWorkersDev(name, true);
    return site.eventually(async () => {
      const response = await fetch(`${urlOf(name)}/state`, { signal: AbortSignal.timeout(30 * SECOND) });
      const text = await response.text();
      assert(response.ok, `The Worker ${name} answers ${response.status}.`);
      const state = JSON.parse(text);
      assert(state.mark === mark, `An earlier version of the Worker ${name} still answers.`);
      return state;
    });
  }

  async function deploy(bindings) {
    await stateOf(await upload(bindings));
    await site.settle();
  }

  return { name, upload, stateOf, deploy };
}
