// Version 0.2 kept sent mail, and the ids that join received mail, in files beside the store. They go into the ledger.
import { existsSync, readdirSync, rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { toBytes } from "../../core/lib/bytes.js";
import { parseJson } from "../../core/lib/json.js";
import type { CarriedTurn, OutboxRecord } from "../../core/simulation/outbox.js";
import { readBytes, readText } from "../project/text-file.js";
import type { Runtime } from "./runtime.js";

/** A line that a crash cut short is passed over. */
const jsonLines = <Value>(file: string): Value[] =>
  (readText(file) ?? "").split("\n").flatMap((line) => parseJson<Value>(line) ?? []);

/** No file goes until the ledger has everything, so a start that is cut short loses nothing. */
export async function carryOver(data: string, runtime: Runtime): Promise<void> {
  const [folder, notes] = [join(data, "sent"), join(data, "conversations.jsonl")];
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(".json")) : [];
  const records = names.flatMap((name) => jsonLines<OutboxRecord>(join(folder, name)));
  const turns = withSharedIds([
    ...records.map((sent) => ({ id: sent.id, ids: [sent.messageId, ...sent.references], sent })),
    ...jsonLines<CarriedTurn>(notes),
  ]);

  const carried: string[] = [];
  for (const turn of turns.filter(({ sent }) => sent)) {
    const raw = readBytes(join(folder, `${turn.id}.eml`));
    if (!raw) continue;
    await runtime.carryOver([turn], { [turn.id]: toBytes(raw) });
    carried.push(turn.id);
  }
  const received = turns.filter(({ sent }) => !sent);
  if (received.length > 0) await runtime.carryOver(received, {});

  rmSync(notes, { force: true });
  for (const id of carried) for (const type of ["json", "eml"]) rmSync(join(folder, `${id}.${type}`), { force: true });
  if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
}

/** Gives each conversation an id that all its messages name, since one that linked the others may have expired. */
function withSharedIds(turns: CarriedTurn[]): CarriedTurn[] {
  const joinedTo = new Map<string, string>();
  function rootOf(id: string): string {
    let root = id;
    for (let next = joinedTo.get(root); next !== undefined; next = joinedTo.get(root)) root = next;
    return root;
  }
  for (const { ids } of turns) {
    const [root = "", ...others] = new Set(ids.map(rootOf));
    for (const other of others) joinedTo.set(other, root);
  }
  return turns.map((turn) => ({ ...turn, ids: [...turn.ids, ...turn.ids.slice(0, 1).map(rootOf)] }));
}
