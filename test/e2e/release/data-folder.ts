// Opens a data folder that a release's local mode left.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { tempFolder } from "../../support/command.js";
import { startWorker } from "../../support/worker.js";
import { bytesOf, ROOT, secretsOf } from "./releases.js";

export const bodyOf = async (response: Response) => Buffer.from(await response.arrayBuffer());

/** Gives a project that has the folder as its `.postern`. */
export function unpack(packed: Buffer) {
  const files = Object.entries<string>(JSON.parse(String(gunzipSync(packed))));
  return tempFolder(Object.fromEntries(files.map(([path, base64]) => [`.postern/${path}`, bytesOf(base64)])));
}

/** The shipped Worker with its clock stopped and its alarm silent, so that the ledger stays as it was left. */
const stoppedAt = (time: number) => ({
  "shipped.js": readFileSync(join(ROOT, "dist/worker.js"), "utf8"),
  "worker.js": `
    import { Ledger as Shipped } from "./shipped.js";
    export * from "./shipped.js";
    export { default } from "./shipped.js";
    export class Ledger extends Shipped { alarm() {} }
    Date.now = () => ${time};`,
});

/** Starts today's Worker on a project's store, and checks every record, attempt and byte against what was recorded. */
export async function openAsLeft({ root }: { root: string }, { config, variables, messages, counts, ...left }) {
  const worker = await startWorker(
    { ...config, store: true },
    {
      store: { directory: join(root, ".postern/store") },
      modules: stoppedAt(left.stoppedAt),
      bindings: { ...secretsOf(variables), ADMIN_TOKEN: left.adminToken },
    },
  );
  const get = (path: string) =>
    fetch(`${worker.url}/admin/${path}`, { headers: { Authorization: `Bearer ${left.adminToken}` } });
  const json = async (path: string) => (await get(path)).json();

  const records = messages.map(({ detail: { attempts: _, ...record } }) => record);
  expect(await json("messages")).toMatchObject({ messages: records, cursor: null });
  expect(await json("counts")).toMatchObject(counts);
  for (const status of Object.keys(counts.statuses)) {
    const listed = await json(`messages?status=${status}`);
    expect(listed.messages, status).toMatchObject(records.filter((record) => record.status === status));
  }
  for (const { detail, raw } of messages) {
    expect(await json(`messages/${detail.id}`)).toMatchObject(detail);
    if (raw) expect(await bodyOf(await get(`messages/${detail.id}/raw`))).toEqual(bytesOf(raw));
  }
  return { ...worker, json };
}
