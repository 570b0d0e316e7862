// A listener and its Worker are upgraded at different times, and the Worker while listeners have mail in hand.
import { createInbox, defer, type Mail, reject } from "postern-mail";
import { createClient, listen } from "postern-mail/client";
import { stringify } from "smol-toml";
import { describe, expect, onTestFinished, test } from "vitest";
import { startDev } from "../../support/command.js";
import { eventually, startWorker } from "../../support/worker.js";
import { bodyOf, openAsLeft, unpack } from "./data-folder.js";
import { listenerSide, pullClient, workerSide } from "./pull-exchange.js";
import { bytesOf, releasesWith, secretsOf } from "./releases.js";

const tokenIn = ({ config, variables }, name: string): string =>
  variables[config.target.find(({ match }) => match.startsWith(`${name}@`)).secret_env];

describe.each(releasesWith("pull-protocol"))("the pull protocol of $version", ({ recorded }) => {
  const protocol = recorded("pull-protocol");
  const { config, variables, sent, mail, listener } = protocol;

  test("the Worker says and records the same", async () => {
    const worker = await startWorker({ ...config, store: true }, { bindings: secretsOf(variables), takesTurns: false });
    const told = {};
    const said = await workerSide({
      url: worker.url,
      tokenOf: (name: string) => tokenIn(protocol, name),
      async send(name: string) {
        told[name] = await worker.send(bytesOf(sent[name].raw), sent[name].envelope);
      },
      show: (id: string) => worker.admin.show(id),
    });
    expect(said).toMatchObject(mail);
    const accepted = Object.fromEntries(Object.keys(sent).map((name) => [name, { kind: "accepted" }]));
    expect(told).toEqual({ ...accepted, reject: { kind: "bounced", reason: "No such ticket." } });
  });

  test("the listener asks and answers the same", async () => {
    expect(await listenerSide({ createInbox, defer, listen, reject }, mail)).toMatchObject(listener);
  });
});

describe.each(releasesWith("pull-ledger"))("the pulled mail of $version", ({ recorded, read }) => {
  const ledger = recorded("pull-ledger");
  const { config, variables, messages, leases } = ledger;
  /** Each message was sent to an address that names the state in which it was left. */
  const mailFor = (name: string) => messages.find(({ detail }) => detail.envelope.to.startsWith(`${name}@`));
  const clientAt = (url: string, name: string) => pullClient(url, tokenIn(ledger, name));

  test("opens as it was left, and each lease that the release gave still holds", async () => {
    const worker = await openAsLeft(unpack(read("pull-folder.json.gz")), ledger);

    for (const [name, { id, lease }] of Object.entries<{ id: string; lease: string }>(leases)) {
      const client = clientAt(worker.url, name);
      expect(await client.lease(), `${name} is leased twice`).toBeUndefined();
      expect(await bodyOf(await client.get(`messages/${id}/${lease}`))).toEqual(bytesOf(mailFor(name).raw));
      expect((await client.post("extend", { id, lease })).status, name).toBe(204);
      expect((await client.post("verdict", { id, lease, verdict: "accept" })).status, name).toBe(204);
      expect(await worker.json(`messages/${id}`), name).toMatchObject({ status: "delivered" });
    }
    // Only what was due is handed out, and a replay has its nonce.
    const next = (name: string) => clientAt(worker.url, name).lease();
    expect(await next("waiting")).toMatchObject({ id: mailFor("waiting").detail.id, replay: null });
    expect(await next("replaying")).toMatchObject({ id: mailFor("replaying").detail.id, replay: expect.any(String) });
    for (const name of ["later", "parked", "delivered", "bounced"]) expect(await next(name), name).toBeUndefined();
  });

  test("drains to a listener under `postern dev`, each message once", async () => {
    const project = unpack(read("pull-folder.json.gz"));
    project.write("postern.toml", stringify({ env: { development: config } }));
    // With one token for every target, one listener gets all of it.
    const token = variables.POSTERN_PULL_TOKEN;
    const env = { ...variables, ...Object.fromEntries(config.target.map(({ secret_env }) => [secret_env, token])) };
    const dev = await startDev("--worker-port 0", { cwd: project.root, env });
    const url = /Pull +(\S+)/.exec(dev.seen.stderr)?.[1];
    const admin = createClient({ url, token: variables.POSTERN_ADMIN_TOKEN });

    const handled: Mail[] = [];
    const stopping = new AbortController();
    onTestFinished(() => stopping.abort());
    const inbox = createInbox({ duplicates: false }).fallback((mail) => void handled.push(mail));
    const listening = listen(inbox, { url, token, signal: stopping.signal });
    expect(await admin.replay({ status: "parked" })).toMatchObject({ replayed: 1 });

    const unfinished = messages.filter(({ detail }) => !["delivered", "bounced"].includes(detail.status));
    const drained = messages.map(({ detail: { id, status } }) => ({
      id,
      status: status === "bounced" ? status : "delivered",
    }));
    await eventually(async () => expect((await admin.list()).messages).toMatchObject(drained));
    stopping.abort();
    await listening;
    expect(handled.map(({ id, raw }) => [id, Buffer.from(raw).toString("base64")]).sort()).toEqual(
      unfinished.map(({ detail, raw }) => [detail.id, raw]).sort(),
    );
  });
});
