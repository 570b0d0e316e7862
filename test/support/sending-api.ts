// Cloudflare cannot be reached from a test, so a server on loopback gives the sending API's documented answers.
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { listen } from "../../deployer/lib/ports.js";

export const json = (status, body, headers) => (response) =>
  response.writeHead(status, { "Content-Type": "application/json", ...headers }).end(JSON.stringify(body));

export const refusal = (status, code, headers) =>
  json(status, { success: false, errors: [{ code, message: "no" }] }, headers);

/** Gives the answers in turn, and the last from then on. */
export async function startSendingApi(answers) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, authorization: headers.authorization, body: JSON.parse(await text(request)) });
    (answers[requests.length - 1] ?? answers.at(-1))(response);
  });
  onTestFinished(() => server.close().closeAllConnections());
  return { baseUrl: `http://127.0.0.1:${await listen(server, 0)}/client/v4`, requests };
}
