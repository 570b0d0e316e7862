import type { Env } from "./env.js";
import { receive } from "./receive.js";

export { Ledger } from "./store/ledger/ledger.js";

const worker: Required<Pick<ExportedHandler<Env>, "email" | "fetch">> = {
  // Typed as Cloudflare sees it.
  email: (message, env) => receive(message, env) as Promise<unknown> as Promise<void>,

  async fetch(request, env) {
    if (!env.MAIL || !env.LEDGER) return new Response("Not found.", { status: 404 });
    // Loaded on first use, so that receiving mail does not pay for it.
    const { app } = await import("./admin/app.js");
    return app.fetch(request, env);
  },
};

export default worker;
