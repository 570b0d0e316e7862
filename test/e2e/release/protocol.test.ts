// An app and its Worker are upgraded at different times, so each must understand the other's release.
import { createHash, createHmac } from "node:crypto";
import { createInbox, type Mail, parseMail } from "postern-mail";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { type Received, startApp, verdict } from "../../support/app.js";
import { startCloudflare } from "../../support/cloudflare-api/index.js";
import { run, tempFolder } from "../../support/command.js";
import { eventually, startWorker } from "../../support/worker.js";
import { aimedAt, bytesOf, RELEASES, secretsOf } from "./releases.js";

type Recorded = { headers: Record<string, string>; body: string };

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

/** The released rule, written out so that it cannot change along with the code. Gives what was signed. */
function verify(secret: string, { headers, body }: Pick<Received, "headers" | "body">) {
  const names = ["timestamp", "signature", "signature-version", "envelope", "metadata"];
  const [timestamp, signature, version, envelope, metadata] = names.map((name) => headers[`x-cf-email-${name}`]);
  const fields = version ? [`v${version}`, timestamp, envelope, ...(version === "3" ? [metadata] : [])] : [timestamp];
  expect(timestamp).toMatch(/^\d{10}$/);
  expect(signature).toBe(
    createHmac("sha256", secret)
      .update(`${fields.join(".")}.`)
      .update(body)
      .digest("hex"),
  );

  function decode(field: string | undefined) {
    if (field === undefined) return undefined;
    expect(field).toMatch(/^[\w-]+$/);
    return JSON.parse(String(Buffer.from(field, "base64url")));
  }
  return { type: headers["content-type"], version, envelope: decode(envelope), metadata: decode(metadata) };
}

describe.each(RELEASES)("the requests of $version", ({ recorded }) => {
  const { config, variables, requests, probe } = recorded("requests");
  const secret = variables.CLOUDFLARE_INGRESS_SECRET;
  const signedIn = ({ headers, body }: Recorded) => verify(secret, { headers, body: bytesOf(body) });

  function openInbox(options = {}) {
    const mails: Mail[] = [];
    const inbox = createInbox({ secret, ...options }).fallback((mail) => void mails.push(mail));
    async function post({ headers, body }: Recorded) {
      vi.setSystemTime(1000 * Number(headers["x-cf-email-timestamp"]));
      const response = await inbox.fetch(
        new Request("http://app.test/", { method: "POST", headers, body: bytesOf(body) }),
      );
      return [response.status, response.headers.get("X-Postern-Verdict")];
    }
    return { mails, post };
  }

  test.each(Object.keys(requests))("the inbox accepts %s", async (name) => {
    const { request, id, envelope, raw } = requests[name];
    const fetch = vi.fn(async (_url: unknown) => new Response(bytesOf(raw)));
    vi.stubGlobal("fetch", fetch);
    const { mails, post } = openInbox({ acceptV1: name === "v1" });

    expect(await post(request)).toEqual([200, "accept"]);
    expect(mails.map((mail) => Buffer.from(mail.raw))).toEqual([bytesOf(raw)]);
    // v1 signs no envelope, which is also part of the id.
    expect(mails[0]).toMatchObject(name === "v1" ? { envelope: undefined } : { id, envelope });
    const links = name === "link" ? [JSON.parse(String(bytesOf(request.body))).url] : [];
    expect(fetch.mock.calls.map(([url]) => String(url))).toEqual(links);
  });

  test("the inbox handles a message once, and its replay once more", async () => {
    const { mails, post } = openInbox();
    const handled = [];
    for (const name of ["v2", "v2", "replay", "replay"]) {
      expect(await post(requests[name].request)).toEqual([200, "accept"]);
      handled.push(mails.length);
    }
    expect(handled).toEqual([1, 1, 2, 2]);
  });

  test("the inbox answers a probe", async () => {
    const { mails, post } = openInbox();
    expect(await post(probe)).toEqual([200, "probe"]);
    expect(mails).toEqual([]);
  });

  test("the Worker's requests verify by the release's rule, and say the same", async () => {
    const app = await startApp(verdict(200, "accept"));
    const worker = await startWorker({ ...aimedAt(app, config), store: true }, { bindings: secretsOf(variables) });
    for (const { raw, envelope } of [requests.v1, requests.v2, requests.link])
      await worker.send(bytesOf(raw), envelope);
    await worker.admin.replay({ ids: [requests.v2.id] });
    await eventually(() => expect(app.requests).toHaveLength(4), 15_000);
    const [v1, v2, link, replay] = app.requests;

    for (const [name, request] of Object.entries({ v1, v2, link, replay })) {
      const released = signedIn(requests[name].request);
      if (name === "replay") released.metadata.data.replay = expect.stringMatching(/./);
      expect(verify(secret, request), name).toMatchObject(released);
      expect(Math.abs(Date.now() / 1000 - Number(request.headers["x-cf-email-timestamp"]))).toBeLessThan(300);
      if (name !== "link") expect(request.body).toEqual(bytesOf(requests[name].raw));
    }
    const { url, ...described } = JSON.parse(String(link.body));
    const raw = bytesOf(requests.link.raw);
    expect(described).toMatchObject({ size: raw.length, sha256: createHash("sha256").update(raw).digest("hex") });
    expect(Buffer.from(await (await fetch(url, { redirect: "manual" })).arrayBuffer())).toEqual(raw);
  });

  test("so does doctor's probe", async () => {
    const [app, cloudflare] = [await startApp(verdict(200, "probe")), await startCloudflare()];
    onTestFinished(cloudflare.close);
    const env = { ...cloudflare.env, ...variables };
    await run(["doctor", "--env", "development", "--url", app.url], { cwd: tempFolder().root, env });
    expect(app.requests.map((request) => verify(secret, request))).toMatchObject([signedIn(probe)]);
    expect(app.requests[0].body).toHaveLength(0);
  });
});

describe.each(RELEASES)("the delivery ids of $version", ({ recorded }) => {
  const ids = recorded("delivery-ids");

  test.each(ids)("parseMail gives the id of $name", async ({ raw, envelope, id }) => {
    expect((await parseMail(bytesOf(raw), { envelope })).id).toBe(id);
  });

  test("the Worker files each under the same id", async () => {
    const worker = await startWorker({ url: (await startApp()).url, store: true });
    for (const { raw, envelope } of ids) await worker.send(bytesOf(raw), envelope);
    const { messages } = await worker.admin.list({});
    expect(new Set(messages.map(({ id }) => id))).toEqual(new Set(ids.map(({ id }) => id)));
  });
});
