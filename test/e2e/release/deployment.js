import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { startCloudflare } from "../../support/cloudflare-api/index.js";
import { manifestOf } from "./surface.js";

/** The variables that a release's postern.toml names. */
export const VARIABLES = {
  CLOUDFLARE_INGRESS_SECRET: "the-ingress-secret",
  POSTERN_ADMIN_TOKEN: "the-admin-token",
  POSTERN_PULL_TOKEN: "the-token-for-pulling",
  AGENT_TOKEN: "the-token-of-the-agent",
  APP_KEY: "the-app-key",
  GATEWAY_KEY: "the-gateway-key",
  GATEWAY_LOGIN: "user:password",
  WEBHOOK_KEY: `whsec_${btoa("the-key-of-the-json-target")}`,
};

/** Deploys one environment to a stand-in account of its own, with the package at `root`. Gives what is there after. */
export async function deployWith(root, project, environment) {
  const cloudflare = await startCloudflare();
  try {
    const { account } = cloudflare;
    account.addZone("example.com");
    account.addWorker("the-app");
    const command = [join(root, manifestOf(root).bin.postern), "deploy", "--env", environment, "--yes"];
    await promisify(execFile)(process.execPath, command, { cwd: project, env: { ...cloudflare.env, ...VARIABLES } });

    const [worker, { bindings, classes, tag }] = [...account.workers].at(-1);
    const byName = Object.fromEntries(bindings.map(({ name, ...binding }) => [name, binding]));
    return { worker, classes, migrationTag: tag, bindings: byName };
  } finally {
    cloudflare.close();
  }
}
