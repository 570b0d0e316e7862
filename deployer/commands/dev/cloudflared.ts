import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { PosternError } from "../../../core/lib/errors.js";
import { freePort, LOOPBACK } from "../../lib/ports.js";

const READY_WITHIN_MS = 45_000;
/** DNS lags the tunnel, and a look-up that comes too early is remembered as a failure for half an hour. */
const DNS_LAG_MS = 2000;
const STOP_WITHIN_MS = 2000;
const KEPT_LINES = 8;
/** Its failure messages mention api.trycloudflare.com, which is not a tunnel. */
const ADDRESS = /https:\/\/(?!api\.)[a-z0-9-]+\.trycloudflare\.com/;
const DOWNLOADS = "https://developers.cloudflare.com/cloudflare-one/connections/connect-networks/downloads/";

/** A running `cloudflared`, serving a quick tunnel to one local origin. */
export class Cloudflared {
  /** Settles when the process has gone, with the error to report if nobody asked it to go. */
  readonly ended: Promise<PosternError>;
  readonly #process: ChildProcess;
  readonly #metrics: string;
  readonly #lastLines: string[] = [];
  #address: string | undefined;
  #end: PosternError | undefined;

  static async start(origin: string): Promise<Cloudflared> {
    return new Cloudflared(origin, `${LOOPBACK}:${await freePort()}`);
  }

  private constructor(origin: string, metrics: string) {
    // Without a file of our own, ingress rules in ~/.cloudflared would override --url.
    const folder = mkdtempSync(join(tmpdir(), "postern-tunnel-"));
    const config = join(folder, "config.yml");
    writeFileSync(config, "{}\n");
    const flags = ["--no-autoupdate", "--config", config, "--metrics", metrics, "--url", origin];
    // Detached, so that Ctrl-C reaches only us and is not mistaken for a crash.
    const child = spawn("cloudflared", ["tunnel", ...flags], {
      stdio: ["ignore", "ignore", "pipe"],
      // It reads its flags from these too: TUNNEL_NAME would make a named tunnel, and TUNNEL_LOGLEVEL hide the URL.
      env: { ...process.env, TUNNEL_NAME: undefined, TUNNEL_LOGLEVEL: undefined },
      detached: true,
      windowsHide: true,
    });
    createInterface(child.stderr).on("line", (line) => this.#read(line));
    const leaveNothing = (): void => {
      child.kill("SIGKILL");
      rmSync(folder, { recursive: true, force: true });
    };
    process.once("exit", leaveNothing);
    this.#process = child;
    this.#metrics = metrics;
    this.ended = once(child, "close")
      .then(([code, signal]) => this.#failure(`cloudflared stopped (${signal ?? `exit code ${code}`}).`), cannotStart)
      .then((end) => {
        this.#end = end;
        return end;
      });
  }

  /** The tunnel's public origin, once it is connected: cloudflared prints that well before. */
  async ready(signal: AbortSignal): Promise<string> {
    const deadline = Date.now() + READY_WITHIN_MS;
    while (!this.#address || !(await this.#isConnected())) {
      if (this.#end) throw this.#end;
      if (Date.now() > deadline) {
        throw this.#failure(`cloudflared did not connect in ${READY_WITHIN_MS / 1000} seconds.`);
      }
      await setTimeout(100, undefined, { signal });
    }
    await setTimeout(DNS_LAG_MS, undefined, { signal });
    if (this.#end) throw this.#end;
    return this.#address;
  }

  async stop(): Promise<void> {
    this.#process.kill();
    // It would wait half a minute for connections to drain. If it lingers, it is killed as we exit.
    await Promise.race([this.ended, setTimeout(STOP_WITHIN_MS, undefined, { ref: false })]);
    this.#process.stderr?.destroy();
    this.#process.unref();
  }

  #read(line: string): void {
    this.#address ??= ADDRESS.exec(line)?.[0];
    if (this.#lastLines.push(line) > KEPT_LINES) this.#lastLines.shift();
  }

  #isConnected(): Promise<boolean> {
    return fetch(`http://${this.#metrics}/ready`, { signal: AbortSignal.timeout(1000) }).then(
      ({ ok }) => ok,
      () => false,
    );
  }

  #failure(message: string): PosternError {
    const log = this.#lastLines.map((line) => `\n  ${line}`).join("");
    const hint = log.includes("429 Too Many Requests")
      ? "Cloudflare limits how often quick tunnels are made. Wait a few minutes."
      : "Run the command again. If this network blocks UDP, set TUNNEL_TRANSPORT_PROTOCOL=http2.";
    return new PosternError("network", message + log, { hint });
  }
}

function cannotStart({ code }: NodeJS.ErrnoException): PosternError {
  const message =
    code === "ENOENT" ? "cloudflared is not installed, or not on the PATH." : `cloudflared could not be run (${code}).`;
  return new PosternError("configuration", message, { hint: `Get it from ${DOWNLOADS}` });
}
