import { listen } from "postern-mail/client";
import { createSender } from "postern-mail/send";
import { agentInbox } from "./agent.js";

const { env } = process;

const inbox = agentInbox({
  address: env.AGENT_ADDRESS ?? "agent@in.example.com",
  sender: createSender({
    accountId: env.CLOUDFLARE_ACCOUNT_ID,
    apiToken: env.CLOUDFLARE_API_TOKEN,
    baseUrl: env.POSTERN_SEND_URL,
  }),
  // Call your model here.
  think: async ({ replyText }) => `You wrote ${replyText.match(/\S+/g)?.length ?? 0} words.`,
});

const stopping = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stopping.abort());

await listen(inbox, {
  url: env.POSTERN_URL,
  token: env.POSTERN_PULL_TOKEN,
  signal: stopping.signal,
  onConnect: () => console.log("The agent is listening."),
});
