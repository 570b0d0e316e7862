// A quiet inbox gets a fresh Worker for nearly every message, and code is several times slower the first time it
// runs. Global scope has a CPU allowance of its own, so the first time is spent there, on a made-up message.
import type { App, Target } from "../core/config/targets.js";
import { utf8 } from "../core/lib/bytes.js";
import { readStart } from "../core/lib/http.js";
import { MessageBuffer } from "../core/protocol/message-buffer.js";
import { resultOfResponse } from "./delivery/attempt.js";
import { credentialsOf } from "./delivery/credentials.js";
import type { Delivery } from "./delivery/delivery.js";
import { formatOf } from "./delivery/formats/index.js";
import { Reservation } from "./delivery/memory.js";
import type { Env } from "./env.js";
import { deliveryOf } from "./intake/decide.js";
import { compilePolicy } from "./intake/policy.js";
import { receive } from "./intake/receive.js";
import { runTest } from "./intake/test-message.js";
import { settingsOf } from "./settings.js";
import { arrivalOf } from "./store/arrival.js";

const ENVELOPE = { from: "ada@example.org", to: "support@example.com" };

const SAMPLE = utf8(
  `Received: from mail.example.org (192.0.2.1) by cloudflare-email.net
 for <support@example.com>; Thu, 1 Jan 2026 00:00:00 +0000
Received-SPF: pass (ok) receiver=mx.cloudflare.net; client-ip=192.0.2.1;
Authentication-Results: mx.cloudflare.net; dkim=pass header.d=example.org; dmarc=pass header.from=example.org
DKIM-Signature: d=example.org; i=@example.org; s=s1
From: Ada <ada@example.org>
To: support@example.com
Subject: =?utf-8?q?Hello?=
Date: Thu, 1 Jan 2026 00:00:00 +0000
Message-ID: <1@example.org>
Content-Type: multipart/alternative; boundary=b

--b
Content-Type: text/plain; charset=utf-8
Content-Transfer-Encoding: quoted-printable

Hello.
--b
Content-Type: text/html; charset=utf-8

<p>Hello.</p>
--b--
`.replaceAll("\n", "\r\n"),
);

/** With none of the real bindings, and an app of its own, the made-up message cannot reach anything. */
const MADE_UP_ENV = {
  INGRESS_URL: "https://app.invalid/",
  INGRESS_SECRET: "made-up",
  APP: { fetch: async () => new Response() } as unknown as Fetcher,
};

/** V8 compiles a regular expression only when it is used again. */
const TIMES = 2;

/**
 * Runs the steps that this configuration needs, short of any I/O. It never rejects: an error at global scope would
 * fail the upload, and whatever is wrong is found again, and reported, when real mail comes.
 */
export async function rehearse(env: Env): Promise<void> {
  // First, since the settings that are kept for real mail are those that were read last.
  for (let time = 0; time < TIMES; time++) void Promise.allSettled([relay(), readAnswer()]);
  const reservation = new Reservation({ target: undefined, lifetimeMs: 0 });
  try {
    const message = new MessageBuffer(0);
    message.append(SAMPLE);
    for (let time = 0; time < TIMES; time++)
      await Promise.allSettled(steps(deliveryOf(ENVELOPE, message, reservation), env));
  } catch {
    // The configuration is not valid.
  } finally {
    reservation.release();
  }
}

function* steps(delivery: Delivery, env: Env): Generator<Promise<unknown>> {
  const { targets, targetFor, store } = settingsOf(env);
  yield runTest(delivery, targetFor(ENVELOPE.to), env);
  yield checkPolicies(delivery, targets);
  if (store !== "off") yield arrivalOf(delivery, targetFor(ENVELOPE.to), env);
  const byFormat = new Map(targets.flatMap((target) => (target.kind === "app" ? [[target.format, target]] : [])));
  for (const app of byFormat.values()) yield makePost(delivery, app, env);
}

async function relay(): Promise<unknown> {
  const message = { ...ENVELOPE, raw: sampleStream(), rawSize: SAMPLE.length };
  return receive(message as ForwardableEmailMessage, MADE_UP_ENV, () => {});
}

/** Global scope stops the relay just short of its request. */
async function readAnswer(): Promise<unknown> {
  const response = { status: 200, headers: new Headers(), body: sampleStream() };
  return resultOfResponse(await readStart(response as Response, SAMPLE.length), {});
}

const sampleStream = (): ReadableStream =>
  new ReadableStream({
    type: "bytes",
    start(controller) {
      controller.enqueue(SAMPLE.slice());
      controller.close();
    },
  });

async function checkPolicies({ envelope, message }: Delivery, targets: Target[]): Promise<unknown> {
  const policies = [...new Set(targets.flatMap((target) => target.policies))];
  if (policies.some((policy) => policy.verify)) await import("./intake/verify.js");
  return compilePolicy(policies)(envelope, message.bytes, () => Promise.reject(new Error("There is no DNS yet.")));
}

async function makePost(delivery: Delivery, app: App, env: Env): Promise<unknown> {
  const { body } = await (await formatOf(app)).post(delivery, app, credentialsOf(app, env).secret);
  return [...body];
}
