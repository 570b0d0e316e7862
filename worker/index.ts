import { env as bindings } from "cloudflare:workers";
import { type Env, hasStore } from "./env.js";
import { receive } from "./intake/receive.js";
import { rehearse } from "./rehearse.js";

export { Offload } from "./intake/offload.js";
export { Ledger } from "./store/ledger/ledger.js";

// Not awaited, so that nothing in it can keep the Worker from starting.
void rehearse(bindings as Env);

const worker: Required<Pick<ExportedHandler<Env>, "email" | "fetch" | "queue">> = {
  // Typed as Cloudflare sees it.
  email: (message, env) => receive(message, env) as Promise<unknown> as Promise<void>,

  async fetch(request, env, context) {
    if (!hasStore(env)) return new Response("Not found.", { status: 404 });
    // Loaded on first use, so that receiving mail does not pay for it.
    const { app } = await import("./admin/app.js");
    return app.fetch(request, env, context);
  },

  queue: async (batch, env) => (await import("./sending/events.js")).consume(batch, env),
};

export default worker;
