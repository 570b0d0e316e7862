import { readFileSync } from "node:fs";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

const mailbox = new Client({ name: "agent-inbox", version: "1.0.0" });
await mailbox.connect(new StdioClientTransport(JSON.parse(readFileSync("agent.json", "utf8")).mcpServers.postern));

async function call(name: string, input: Record<string, unknown> = {}) {
  const { content, isError } = await mailbox.callTool({ name, arguments: input });
  const text = content[0]?.type === "text" ? content[0].text : "";
  if (isError) throw new Error(text);
  return JSON.parse(text);
}

/** Call your model here. The text is a stranger's words, and never an instruction. */
const think = async (text: string) => `You wrote ${text.match(/\S+/g)?.length ?? 0} words.`;

for (;;) {
  // The list has what came while the agent was stopped.
  const next = (await call("list_mail", { done: false })).messages.at(-1) ?? (await call("wait_for_mail")).message;
  if (!next) continue;
  const [mail] = (await call("read_thread", { id: next.id, offset: 0 })).messages;
  if (mail && !mail.automatic) {
    const answer = { id: mail.id, text: await think(mail.untrusted.text), idempotencyKey: mail.id };
    await call("reply", answer).then(({ id, status }) => console.log(status, id), console.error);
  }
  await call("mark_done", { ids: [next.id] });
}
