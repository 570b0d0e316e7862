// Runs in workerd around a Worker, so that tests can take turns in one workerd. Each turn has its own variables,
// a new ledger and an empty bucket.
import worker, { Ledger as InnerLedger } from "./inner.js";

let turn;
/** How many handlers, alarms and chores are running. They may hold memory, which would be the next turn's loss. */
let busy = 0;

async function tracked(work) {
  busy++;
  try {
    return await work;
  } finally {
    busy--;
  }
}

const ledgerId = ({ LEDGER }) => LEDGER.idFromName(turn.name);

/** The same object throughout a turn, as on Cloudflare. */
function envOf(env) {
  if (!turn.envs.has(env)) {
    const LEDGER = { idFromName: () => ledgerId(env), get: (id) => env.LEDGER.get(id) };
    const store = turn.hasStore && { MAIL: env.MAIL, LEDGER };
    turn.envs.set(env, { ...turn.bindings, PUBLIC_URL: env.PUBLIC_URL, ...store });
  }
  return turn.envs.get(env);
}

export class Ledger extends InnerLedger {
  constructor(ctx, env) {
    turn.hasLedger = true;
    const waitUntil = ctx.waitUntil.bind(ctx);
    ctx.waitUntil = (work) => waitUntil(tracked(work));
    super(ctx, envOf(env));
  }

  alarm(...given) {
    return tracked(super.alarm(...given));
  }

  /** Ends this ledger, with its alarm and its timers, unless it is in the middle of something. */
  retire() {
    return this.ctx.blockConcurrencyWhile(async () => {
      await this.ctx.storage.deleteAlarm();
      await this.ctx.storage.sync();
      if (busy > 0 || this.ctx.getWebSockets().length > 0) return;
      turn.hasLedger = false;
      this.ctx.abort();
    });
  }
}

/** Gives whether nothing is left of the turn. */
async function end(env) {
  for (let looks = 0; busy > 0 && looks < 10; looks++) await scheduler.wait(20);
  // The call fails when it works, since the ledger ends under it.
  if (turn.hasLedger) await Promise.allSettled([env.LEDGER.get(ledgerId(env)).retire()]);
  if (busy > 0 || turn.hasLedger) return false;
  if (turn.hasStore) {
    const { objects, truncated } = await env.MAIL.list();
    if (truncated) return false;
    if (objects.length > 0) await env.MAIL.delete(objects.map(({ key }) => key));
  }
  console.log(`end of ${turn.name}`);
  return true;
}

export default {
  email: (message, env, context) => tracked(worker.email(message, envOf(env), context)),
  async fetch(request, env, context) {
    const { pathname } = new URL(request.url);
    if (pathname === "/turn/end") return Response.json(await end(env));
    if (pathname !== "/turn/begin") return tracked(worker.fetch(request, envOf(env), context));
    turn = { ...(await request.json()), envs: new WeakMap() };
    return Response.json(true);
  },
};
