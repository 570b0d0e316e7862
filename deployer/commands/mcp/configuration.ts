import { builtFile } from "../../lib/package-files.js";

/**
 * What an MCP client needs in order to start `postern mcp`. The paths are whole, since a client starts it in any
 * folder, where `npx postern` would fetch a stranger's package, and often without the shell's PATH.
 */
export const mcpConfiguration = (url: string, token: string): { mcpServers: object } => ({
  mcpServers: {
    postern: {
      command: process.execPath,
      args: [builtFile("postern.js"), "mcp"],
      env: { POSTERN_URL: url, POSTERN_ADDRESS_TOKEN: token },
    },
  },
});
