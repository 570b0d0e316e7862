import { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Inbox } from "../inbox/inbox.js";
import { checkInbox } from "./host.js";
import { respond } from "./node-request.js";

/**
 * A Fastify plugin that takes mail at its prefix. It is a plugin so that it can set aside the body parsers, and
 * with them `bodyLimit`, for this one route.
 *
 * @example
 * app.register(inbound(inbox), { prefix: "/inbound" });
 */
export function inbound(inbox: Inbox): (fastify: object) => Promise<void> {
  checkInbox(inbox);
  return async (fastify) => {
    // Fastify's types stay out of the signature, since a strict package manager hides them from this package.
    const scope = fastify as FastifyInstance;
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", (_request, stream, done) => done(null, stream));
    scope.post<{ Body: Readable | undefined }>("/", async (request, reply) => {
      const { status, headers, body } = await respond(inbox, request.raw, request.body);
      return reply.code(status).headers(headers).send(Readable.from(body));
    });
  };
}
