// The SDK's own client, talking to the built `postern mcp`.
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { onTestFinished } from "vitest";

/** Takes the configuration that `postern address create` prints. */
export async function connect({ mcpServers }, options = {}) {
  const client = new Client({ name: "test", version: "1" }, options);
  await client.connect(new StdioClientTransport(mcpServers.postern));
  onTestFinished(() => client.close());
  /** Every result so far, as the model would get it. */
  const said: string[] = [];
  async function call(name: string, input = {}, settings = {}) {
    const { content, isError } = await client.callTool({ name, arguments: input }, settings);
    const [{ text }, picture] = content;
    said.push(text);
    // The SDK words a refused argument itself.
    return { ...(text.startsWith("{") ? JSON.parse(text) : { error: text }), ...(isError && { isError }), picture };
  }
  return { client, call, said };
}
