// A PostgreSQL server of the test's own, from Debian's binaries.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Pool } from "pg";
import { freePort } from "../../deployer/lib/ports.js";
import { eventually } from "../support/worker.js";

const ROOT = "/usr/lib/postgresql";

function program(name) {
  if (!existsSync(ROOT)) throw new Error("PostgreSQL is not installed. Run: apt-get install postgresql");
  return join(ROOT, String(Math.max(...readdirSync(ROOT).map(Number))), "bin", name);
}

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  const id = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  return process.getuid() === 0 ? { uid: id("-u"), gid: id("-g") } : {};
}

export async function startPostgres() {
  const [folder, port, user] = [mkdtempSync(join(tmpdir(), "postern-postgres-")), await freePort(), unprivileged()];
  if (user.uid) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder };
  const setUp = ["--username=test", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"];
  execFileSync(program("initdb"), [...setUp, folder], options);

  const url = `postgres://test@127.0.0.1:${port}/postgres`;
  const pool = new Pool({ connectionString: url }).on("error", () => {});
  let server;
  async function up() {
    const flags = ["-D", folder, "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F"];
    server = spawn(program("postgres"), flags, { ...options, stdio: "ignore" });
    await eventually(() => pool.query("SELECT 1"));
  }
  async function down() {
    if (server.kill("SIGINT")) await once(server, "exit");
  }
  async function remove() {
    await pool.end();
    await down();
    rmSync(folder, { recursive: true });
  }
  await up().catch((error) => remove().then(() => Promise.reject(error)));
  return { url, pool, up, down, remove };
}
