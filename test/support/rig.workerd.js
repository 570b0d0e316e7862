// Runs in workerd around the shipped bundle. It lets a test move the clock, fail a storage call, and look inside.
import shipped, { Ledger as ShippedLedger } from "./shipped.js";

const atRest = () => ({ offset: 0, fault: undefined, cost: {}, starts: 0 });
let rig = atRest();
const count = (name, amount = 1) => {
  rig.cost[name] = (rig.cost[name] ?? 0) + amount;
};

const realNow = Date.now;
Date.now = () => realNow() + rig.offset;

/** `fail` and `hang` come in place of the call, `lose` after it. `stop` and `stop-after` wait to be killed. */
async function step(name, call) {
  count(name);
  const how = rig.fault?.steps.includes(name) ? rig.fault.how : undefined;
  if (!how) return call();
  if (how === "lose" || how === "stop-after") await call();
  console.log(`fault at ${name}`);
  if (how !== "fail" && how !== "lose") await scheduler.wait(600_000);
  throw new Error(`${name} failed`);
}

const through = (target) =>
  new Proxy(
    {},
    {
      get:
        (_, name) =>
        (...args) =>
          step(name, () => target[name](...args)),
    },
  );

function rigged(env) {
  const LEDGER = { idFromName: (name) => env.LEDGER.idFromName(name), get: (id) => through(env.LEDGER.get(id)) };
  // The Worker of a store that has been turned off has its bucket under another name, or not at all.
  if (env.TURNED_OFF) return { ...env, MAIL: undefined, LEDGER: undefined, [env.TURNED_OFF]: env.MAIL };
  return { ...env, MAIL: through(env.MAIL), LEDGER };
}

export class Ledger extends ShippedLedger {
  constructor(ctx, env) {
    rig.starts++;
    const { storage } = ctx;
    const [exec, setAlarm] = [storage.sql.exec.bind(storage.sql), storage.setAlarm.bind(storage)];
    storage.sql.exec = (query, ...values) => {
      if (rig.fault?.steps.some((start) => query.startsWith(start))) {
        console.log(`fault at ${query}`);
        throw new Error("SQL failed");
      }
      const cursor = exec(query, ...values);
      const rows = cursor.toArray();
      count("rowsRead", cursor.rowsRead);
      count("rowsWritten", cursor.rowsWritten);
      return { toArray: () => rows };
    };
    storage.setAlarm = (time) => {
      count("setAlarm");
      if (rig.fault?.steps.includes("setAlarm")) return Promise.reject(new Error("The disk is full."));
      return rig.stuckAt ? Promise.resolve() : setAlarm(Math.max(time - rig.offset, realNow()));
    };
    const getAlarm = storage.getAlarm.bind(storage);
    storage.getAlarm = async () => rig.stuckAt ?? getAlarm().then((at) => at && at + rig.offset);
    super(ctx, rigged(env));
  }

  sql(query, values) {
    return this.ctx.storage.sql.exec(query, ...values).toArray();
  }

  async alarmIn() {
    const at = await this.ctx.storage.getAlarm();
    return at === null ? "never" : at - Date.now();
  }

  loseAlarm() {
    return this.ctx.storage.deleteAlarm();
  }

  wake() {
    return this.alarm();
  }
}

const ledgerOf = (env) => env.LEDGER.get(env.LEDGER.idFromName("ledger"));

const COMMANDS = {
  reset() {
    rig = atRest();
  },
  advance(env, milliseconds) {
    rig.offset += milliseconds;
    return ledgerOf(env).wake();
  },
  alarmIn: (env) => ledgerOf(env).alarmIn(),
  async loseAlarm(env, milliseconds) {
    await ledgerOf(env).loseAlarm();
    rig.offset += milliseconds;
  },
  async stickAlarm(env, milliseconds) {
    rig.stuckAt = Date.now();
    await COMMANDS.loseAlarm(env, milliseconds);
  },
  fault(_, fault) {
    rig.fault = fault ?? undefined;
  },
  starts: () => rig.starts,
  cost() {
    const { cost } = rig;
    rig.cost = {};
    return cost;
  },
  sql: (env, query, ...values) => ledgerOf(env).sql(query, values),
  objects: async (env) => (await env.MAIL.list()).objects.map(({ key }) => key),
  removeObject: (env, key) => env.MAIL.delete(key),
};

export default {
  email: (message, env, context) => shipped.email(message, rigged(env), context),
  queue: (batch, env, context) => shipped.queue(batch, rigged(env), context),
  async fetch(request, env, context) {
    if (new URL(request.url).pathname !== "/rig") return shipped.fetch(request, rigged(env), context);
    const [command, ...args] = await request.json();
    return Response.json((await COMMANDS[command](env, ...args)) ?? null);
  },
};
