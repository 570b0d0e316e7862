// Runs the built command again and again in one process, since starting Node and its fetch costs far more than most
// commands do. Each run has its own folder, variables, arguments and input, and ends as a process does: when nothing
// is left to wait for.
import { once } from "node:events";
import { PassThrough } from "node:stream";
import { pathToFileURL } from "node:url";

for (const stream of ["stdout", "stderr"]) {
  process[stream].write = (chunk) => process.send({ stream, chunk: Buffer.from(chunk) });
}

/** What Node exits with when a top-level await never settles. */
const STUCK = 13;

let runs = 0;
process.on("message", async ({ argv, cwd, env, input }) => {
  process.chdir(cwd);
  for (const name of Object.keys(process.env)) delete process.env[name];
  for (const [name, value] of Object.entries(env)) if (value !== undefined) process.env[name] = value;
  process.argv = [process.execPath, ...argv];
  Object.defineProperty(process, "stdin", { value: new PassThrough().end(input), configurable: true });
  let hasReturned = false;

  process.channel.unref();
  import(`${pathToFileURL(argv[0])}?${runs++}`).then(() => {
    hasReturned = true;
  });
  await once(process, "beforeExit");
  process.channel.ref();

  process.send({ code: hasReturned ? (process.exitCode ?? 0) : STUCK });
  process.exitCode = undefined;
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners("error");
});
