// What a release says to a listener, and a store that it left with pulled mail in every state.
import assert from "node:assert/strict";
import { VARIABLES } from "../deployment.js";
import { pullClient, until, VERDICTS, workerSide } from "../pull-exchange.js";
import { plain } from "../samples.js";
import { A_CENTURY } from "./local-mode.js";

const tokenOf = (name) => `the-token-for-${name}-mail`;

/** Each name has a target and a token of its own, so that no client is handed the mail that is meant for another. */
function settingsFor(names, keysOf = () => {}) {
  const variableOf = (name) => `TOKEN_${name.toUpperCase().replace("-", "_")}`;
  const target = names.map((name) => ({
    match: `${name}@in.example.com`,
    pull: true,
    secret_env: variableOf(name),
    timeout_seconds: 120,
    ...keysOf(name),
  }));
  const tokens = Object.fromEntries(names.map((name) => [variableOf(name), tokenOf(name)]));
  return { config: { offload: true, ...A_CENTURY, target }, variables: { ...VARIABLES, ...tokens } };
}

export async function recordWorkerSide(start) {
  const { config, variables } = settingsFor([...Object.keys(VERDICTS), "http"]);
  const local = await start(config, variables);
  const sent = {};
  async function send(name) {
    sent[name] = await local.send(name, plain(name));
  }
  const show = (id) => local.admin(`messages/${id}`);
  const mail = await workerSide({ url: local.url, tokenOf, send, show }).finally(local.kill);
  return { config, variables, sent, mail };
}

/** Each message is sent to an address that names the state in which it is left. Beside that stands its status. */
const STATES = {
  delivered: "delivered",
  bounced: "bounced",
  parked: "parked",
  waiting: "pending",
  replaying: "pending",
  later: "pending",
  running: "pending",
  failed: "pending",
  down: "pending",
  abandoned: "pending",
  leased: "pending",
  "leased-replay": "pending",
  slow: "pending",
  receiving: "receiving",
  queued: "receiving",
};

export async function recordPulledMail(start) {
  const { config, variables } = settingsFor(Object.keys(STATES), (name) => name === "slow" && { timeout_seconds: 1 });
  // These two share a listener that has room for one.
  config.target.at(-1).secret_env = config.target.at(-2).secret_env;
  const local = await start(config, variables);
  const clientOf = (name) => pullClient(local.url, tokenOf(name));
  const send = (name, id = name) => local.send(name, plain(id));
  const replay = ({ id }) => local.run(["mail", "replay", id, "--local"]);
  const leases = {};

  /** Sends a message while a listener is connected, which answers with `verdict` or else hangs up. */
  async function hear(name, verdict, id) {
    const { socket, notice, say } = await clientOf(name).connect();
    const sending = send(name, id);
    const given = await notice();
    if (verdict) say("verdict", given, verdict);
    else socket.terminate();
    return sending.finally(() => socket.terminate());
  }
  /** Sends a message to a listener that keeps it. */
  async function hold(name) {
    const { notice } = await clientOf(name).connect();
    const sending = send(name);
    leases[name] = await notice();
    return { sending };
  }

  try {
    await hear("delivered", VERDICTS.accept);
    await hear("bounced", VERDICTS.reject);
    await hear("later", VERDICTS.defer);
    await hear("running", VERDICTS.running);
    await hear("failed", VERDICTS.error);
    await hear("abandoned");
    await send("waiting");
    await send("parked");
    await clientOf("parked").post("verdict", { ...(await clientOf("parked").lease()), ...VERDICTS.reject });
    // Five failures in a row leave the target down.
    for (let count = 0; count < 5; count++) await send("down", `down-${count}`);
    const taken = (await (await clientOf("down").post("lease?limit=5")).json()).messages;
    for (const notice of taken) await clientOf("down").post("verdict", { ...notice, ...VERDICTS.error });
    await replay(await hear("replaying", VERDICTS.accept));
    await replay(await hear("leased-replay", VERDICTS.accept));
    await send("leased");
    for (const name of ["leased", "leased-replay"]) leases[name] = await clientOf(name).lease();
    await (await hold("slow")).sending;
    // Local mode is killed while the senders of these two wait.
    (await hold("receiving")).sending.catch(() => {});
    send("queued").catch(() => {});
    await until(async () => (await local.admin("counts")).statuses.receiving === 2);
    await until(async () => (await local.snapshot()).messages.every(({ raw }) => raw.length > 200));

    const left = await local.snapshot();
    const states = left.messages.map(({ detail }) => [detail.envelope.to.split("@")[0], detail.status]);
    assert.deepEqual(Object.fromEntries(states), STATES);
    assert.equal(left.counts.down.length, 1);
    return { config, variables, ...left, leases, data: local.data };
  } finally {
    await local.kill();
  }
}
