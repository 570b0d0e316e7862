// `postern mcp`: one managed address, served over standard input and output. It reads and writes no file.
import { McpServer } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { checkAccess } from "../../../core/admin/access.js";
import { ADDRESS_TOKEN_PREFIX } from "../../../core/admin/addresses.js";
import { AdminClient } from "../../../core/client/client.js";
import { PosternError } from "../../../core/lib/errors.js";
import { bareToken } from "../../../core/lib/http.js";
import { VERSION } from "../../../core/lib/version.js";
import { addTools, instructionsFor } from "./tools.js";

const hint = "`postern address create` prints a configuration that has both POSTERN_URL and POSTERN_ADDRESS_TOKEN.";

export async function mcp(): Promise<void> {
  const { POSTERN_URL: url, POSTERN_ADDRESS_TOKEN: token } = process.env;
  if (!url || !token)
    throw new PosternError("configuration", `${url ? "POSTERN_ADDRESS_TOKEN" : "POSTERN_URL"} is not set.`, { hint });
  if (!bareToken(token)?.startsWith(ADDRESS_TOKEN_PREFIX)) {
    const why = "The admin token is refused, since no limit holds for it.";
    throw new PosternError("configuration", `POSTERN_ADDRESS_TOKEN is not an address's token. ${why}`, { hint });
  }
  const access = checkAccess({ url, token }, "POSTERN_ADDRESS_TOKEN");
  const client = new AdminClient(access);
  // Only an address's token is answered here, whatever another may start with.
  const own = await client.address();

  serveStdio(() => {
    const server = new McpServer({ name: "postern", version: VERSION }, { instructions: instructionsFor(own) });
    addTools(server, client, own, access.token);
    return server;
  });
}
