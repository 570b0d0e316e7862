import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo, Server } from "node:net";
import { PosternError } from "../../core/lib/errors.js";

export const LOOPBACK = "127.0.0.1";
export const DEFAULT_SMTP_PORT = 2525;
export const DEFAULT_OUTBOX_PORT = 1025;
export const DEFAULT_CONSOLE_PORT = 8025;
export const DEFAULT_WORKER_PORT = 8026;
export const DEFAULT_DNS_PORT = 8053;

/** Listens on loopback and gives the port, which is chosen by the system for 0. `flag` is how a user picks another. */
export async function listen(server: Server, port: number, flag = "--port"): Promise<number> {
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code !== "EADDRINUSE" && code !== "EACCES") throw cause;
    const problem = code === "EACCES" ? "needs more privileges than this process has" : "is already in use";
    throw new PosternError("configuration", `Port ${port} ${problem}.`, {
      hint: `Choose another with ${flag}${code === "EACCES" ? "" : ", or stop the program that has it"}.`,
      cause,
    });
  }
  return (server.address() as AddressInfo).port;
}

export interface Served {
  url: string;
  stop(): Promise<void>;
}

/** Serves HTTP on loopback. Stopping also ends the connections that are open. */
export async function serveHttp(handler: RequestListener, port: number, flag?: string): Promise<Served> {
  const server = createServer(handler);
  const url = `http://${LOOPBACK}:${await listen(server, port, flag)}`;
  return { url, stop: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()) };
}

/** For a server whose address has to be known before it starts. */
export async function freePort(wanted = 0, flag?: string): Promise<number> {
  const server = createServer();
  const port = await listen(server, wanted, flag);
  await once(server.close(), "close");
  return port;
}

/**
 * Starts on the ports that the user named, which must be had, and otherwise on the usual ones, giving up each that is
 * taken for any free one. Trying is the only check that cannot be overtaken by another program.
 */
export async function startOnPorts<Name extends string, Server>(
  named: Partial<Record<NoInfer<Name>, number>>,
  usual: Record<Name, number>,
  start: (ports: Record<Name, number>) => Promise<Server>,
): Promise<Server> {
  const names = Object.keys(usual) as Name[];
  try {
    return await start(Object.fromEntries(names.map((name) => [name, named[name] ?? usual[name]])) as typeof usual);
  } catch (error) {
    const port = (error as { cause?: { port?: number } }).cause?.port;
    const taken = names.find((name) => port && named[name] === undefined && usual[name] === port);
    if (!taken) throw error;
    return startOnPorts(named, { ...usual, [taken]: 0 }, start);
  }
}
