// The published declarations, as an app sees them that has installed its own framework and nothing else.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";

const PRELUDE = `
  import { createInbox } from "postern-mail";
  import { buildReply, deliver } from "postern-mail/testing";
  import type { OutgoingMail } from "postern-mail/send";
  declare const sent: OutgoingMail;
  const inbox = createInbox({ secret: undefined });
  deliver(inbox, buildReply(sent));
  deliver(inbox, { to: "a@example.com" }).then(({ mail }) => mail && deliver(inbox, buildReply(mail)));
  deliver(inbox, { raw: new Uint8Array(), envelope: { to: "a@example.com" } });`;

function compile(source, { packages = [], types = [], lib = [] }) {
  const app = mkdtempSync(join(tmpdir(), "postern-types-"));
  onTestFinished(() => rmSync(app, { recursive: true }));
  for (const path of ["package.json", "dist/types"]) {
    cpSync(path, join(app, "node_modules/postern-mail", path), { recursive: true });
  }
  for (const name of packages) {
    const link = join(app, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve("node_modules", name), link, "junction");
  }
  const compilerOptions = {
    strict: true,
    declaration: true,
    noEmit: true,
    module: "nodenext",
    types,
    lib: ["es2023", ...lib],
  };
  writeFileSync(join(app, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  writeFileSync(join(app, "app.mts"), PRELUDE + source);
  const { stdout, stderr, status } = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", app]);
  return { output: `${stdout}${stderr}`, status };
}

const onNode = (...packages) => ({ packages: ["@types/node", ...packages], types: ["node"] });

test.each([
  [
    "node:http",
    onNode(),
    `import { createServer } from "node:http";
     import { inbound } from "postern-mail/node";
     createServer(inbound(inbox));`,
  ],
  [
    "Express",
    onNode("@types/express"),
    `import express from "express";
     import { inbound } from "postern-mail/node";
     express().post("/inbound", inbound(inbox));`,
  ],
  [
    "Fastify",
    onNode("fastify"),
    `import Fastify from "fastify";
     import { inbound } from "postern-mail/fastify";
     Fastify().register(inbound(inbox), { prefix: "/inbound" });
     Fastify({ http2: true }).register(inbound(inbox), { prefix: "/inbound" });`,
  ],
  [
    "Lambda",
    onNode("@types/aws-lambda"),
    `import type { ALBHandler, APIGatewayProxyHandler, APIGatewayProxyHandlerV2, LambdaFunctionURLHandler } from "aws-lambda";
     import { inbound } from "postern-mail/aws-lambda";
     export const handler = inbound(inbox);
     handler satisfies ALBHandler & APIGatewayProxyHandler & APIGatewayProxyHandlerV2 & LambdaFunctionURLHandler;`,
  ],
  [
    "Hono",
    { packages: ["hono"], lib: ["dom"] },
    `import { Hono } from "hono";
     import { inbound } from "postern-mail/hono";
     export const route = inbound(inbox);
     const bound = createInbox<{ SECRET: string }>({ secret: (env) => env.SECRET });
     new Hono().post("/inbound", inbound(inbox));
     new Hono<{ Bindings: { SECRET: string } }>().post("/a", inbound(bound)).post("/b", inbound(inbox));
     // @ts-expect-error
     new Hono<{ Bindings: { OTHER: string } }>().post("/inbound", inbound(bound));`,
  ],
  [
    "Workers",
    { packages: ["@cloudflare/workers-types"], types: ["@cloudflare/workers-types"] },
    `interface Env { SECRET: string; FILES: R2Bucket }
     const bound = createInbox<Env>({ secret: (env) => env.SECRET })
       .mailbox("*", (mail, _captures, { env }) => env.FILES.put(mail.id, mail.raw));
     export default { fetch: bound.fetch } satisfies ExportedHandler<Env>;`,
  ],
  [
    "an app that emits declarations can export whatever the library gives it",
    { lib: ["dom"] },
    `import { parseMail, verifyRequest } from "postern-mail";
     import { createForwardingCheck, createReplies } from "postern-mail/replies";
     import { createSender, type SendError } from "postern-mail/send";
     import { dnsOverHttps, verifySender } from "postern-mail/auth";
     import { createClient, createOutboxClient } from "postern-mail/client";
     import { createTestSender, createTestSigner } from "postern-mail/testing";
     export const { stamp, read, match, answer, autoAnswer } = createReplies<string>({ secret: "", domain: "" });
     export const { send, sendRaw } = createSender({ binding: undefined });
     export const mail = { ...(await parseMail("")) };
     export const files = mail.attachments.map(({ content }) => content);
     export const verified = { ...(await verifyRequest(new Request(""), { secret: "" })) };
     export const delivery = { ...(await deliver(inbox, "")), ...buildReply(sent) };
     export const { to } = answer(mail, { from: "" });
     export const probe = createForwardingCheck({ secret: "" }).probe({ address: "", forwardsTo: "", from: "" });
     export const inspection = createReplies({ secret: "", domain: "" }).inspect(mail);
     export const [parsed, word] = [parseMail(""), mail.auth.spf];
     export const [resolveTxt, verification] = [dnsOverHttps(), verifySender(mail)];
     export const [client, outbox] = [createClient({ url: "", token: "" }), createOutboxClient({ url: "" })];
     export const [counts, detail, page] = [client.counts(), client.show(""), await client.list()];
     export const results = [client.count(), client.replay({ ids: [] }), client.deleteAll([])] as const;
     export const [sender, signer] = [createTestSender(), createTestSigner()];
     export const [first] = sender.sent;
     export const codeOf = (error: SendError) => error.code;`,
  ],
  [
    "what a mailbox is sure of",
    { lib: ["dom"] },
    `import type { AuthResult, Handler, Inbox, InboxMail, Mail, Middleware } from "postern-mail";
     export const sure = createInbox({ secret: "" })
       .use((mail) => mail.envelope.from)
       .mailbox((mail) => mail.recipient.tag, (mail) => mail.kind === "bounce" && mail.bounce.recipients)
       .fallback((mail) => mail.envelope.to);
     createInbox<{ SECRET: string }>({ secret: (env) => env.SECRET }).mailbox("*", (mail) => mail.recipient.tag);
     // @ts-expect-error
     sure.mailbox("*", (mail) => mail.bounce.recipients);
     export const old = createInbox({ secret: "", acceptV1: Math.random() > 0.5 });
     // @ts-expect-error
     old.mailbox("*", (mail) => mail.envelope.to);
     old.mailbox("*", (mail) => mail.kind === "bounce" && mail.bounce.recipients);
     export const ifBounce = (mail: InboxMail) => mail.kind === "bounce" && mail;
     export const word: Extract<AuthResult, "softfail"> = "softfail";

     // What is written for any Mail still fits.
     declare const [handler, middleware, any]: [Handler<object>, Middleware, Mail];
     export const plain: Inbox[] = [old, sure.mailbox("*", handler).use(middleware)];
     handler(any, {}, { env: 1, request: new Request("") });
     sure.use((mail) => {
       if (!mail.envelope) return mail.subject;
       if (mail.kind === "human") return mail.bounce?.recipients;
       mail.recipient = any.recipient;
       mail.auth.spf = mail.subject;
     });`,
  ],
  [
    "the types of options",
    { lib: ["dom"] },
    `export type { Conditions, InboxOptions, ParseOptions, VerifyOptions } from "postern-mail";
     export type { ForwardingCheckOptions, ProbeOptions } from "postern-mail/replies";
     export type { RetryOptions } from "postern-mail/send";
     export type { BounceOptions, DeliverOptions } from "postern-mail/testing";`,
  ],
  [
    "captures",
    { lib: ["dom"] },
    `declare const domain: string;
     inbox.mailbox("t+:project+:ticketId_2@:tenant.example.com", (_, captures) => {
       const all: Record<keyof typeof captures, string> = { project: "", ticketId_2: "", tenant: "" };
       // @ts-expect-error
       return [all, captures.project.length, captures.id];
     });
     // @ts-expect-error
     inbox.mailbox("support@example.com", (_, { id }) => id);
     inbox.mailbox(\`t+:id@\${domain}\`, (_, { id }) => id.length);
     inbox.mailbox({ to: "t+:id@*", from: ":who@*", subject: "Note:this" }, (_, { id, who }) => id.length + who.length);
     // @ts-expect-error
     inbox.mailbox({ subject: "Note:this" }, (_, captures) => captures.this);
     // @ts-expect-error: a group may be left unmatched
     inbox.mailbox(/(?<id>a)?/, (_, { id }) => id.length);
     inbox.mailbox(domain, (_, { id }) => id?.length);
     inbox.mailbox(async (mail) => mail.date, (_, date) => date.getTime());`,
  ],
])("%s", (_, setUp, source) => {
  expect(compile(source, setUp)).toEqual({ output: "", status: 0 });
});
