// Which messages belong together, in both directions. The store keeps no References, so they are noted on arrival.

import { appendFile } from "node:fs/promises";
import { parseJson } from "../../core/lib/json.js";
import { headerFields } from "../../core/mail/headers/block.js";
import { readIds } from "../../core/mail/headers/values.js";
import { summaryOf } from "../../core/mail/summary.js";
import { fitReferences } from "../../core/send/references.js";
import type { SentRecord, Turn } from "../../core/simulation/outbox.js";
import { readText } from "../project/text-file.js";

interface Linked extends Turn {
  /** Its own Message-ID, and those that it refers to. */
  ids: string[];
}

export function referencesOf(raw: Uint8Array): string[] {
  const fields = [...headerFields(raw)].filter(({ name }) => /^(?:references|in-reply-to)$/i.test(name));
  return fitReferences(fields.flatMap(({ value }) => readIds(value)));
}

/** A line that a crash cut short is passed over. */
export const jsonLines = <Value>(text = ""): Value[] =>
  text.split("\n").flatMap((line) => parseJson<Value>(line) ?? []);

export class Conversations {
  readonly #received: Map<string, Linked>;

  constructor(
    private readonly file: string | undefined,
    private readonly sent: readonly SentRecord[],
  ) {
    this.#received = new Map(jsonLines<Linked>(file && readText(file)).map((turn) => [turn.id, turn]));
  }

  async noteArrival(id: string, at: string, raw: Uint8Array): Promise<void> {
    if (this.#received.has(id)) return;
    const turn: Linked = {
      direction: "received",
      id,
      at,
      ids: referencesOf(raw).concat(summaryOf(raw).messageId ?? []),
    };
    this.#received.set(id, turn);
    // The store has the message, so a full disk must not change what its sender is told.
    if (this.file) await appendFile(this.file, `\n${JSON.stringify(turn)}`).catch(() => {});
  }

  /** All that is linked to a message by ids, however indirectly, oldest first. */
  around(id: string): Turn[] {
    const all: Linked[] = [...this.#received.values()];
    for (const { id, sentAt, messageId, references } of this.sent) {
      all.push({ direction: "sent", id, at: sentAt, ids: [messageId, ...references] });
    }
    const holders = new Map<string, Linked[]>();
    for (const turn of all) for (const link of turn.ids) holders.get(link)?.push(turn) ?? holders.set(link, [turn]);

    const found = new Set(all.filter((turn) => turn.id === id));
    for (const { ids } of found) {
      for (const link of ids) for (const turn of holders.get(link)?.splice(0) ?? []) found.add(turn);
    }
    return all.filter((turn) => found.has(turn)).sort((one, other) => Date.parse(one.at) - Date.parse(other.at));
  }
}
