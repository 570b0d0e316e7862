import type { ReplayResult } from "../../../core/admin/records.js";
import type { AnyRecord } from "../../../core/admin/sent.js";
import type { AdminClient, OnProgress } from "../../../core/client/client.js";
import type { Bytes } from "../../../core/lib/bytes.js";
import { describeError } from "../../../core/lib/errors.js";
import { exportSelection } from "../../stored/export.js";
import { type Selection, splitByStored } from "../../stored/selection.js";
import type { ListFilter } from "../paths.js";
import type { ActionResult } from "../wire.js";
import { follow } from "./follow.js";
import { describeDeletion, describeExport, describeFate } from "./outcomes.js";
import { relationTo } from "./person.js";
import { TAR_END, tarEntry } from "./tar.js";

export type Verb = "replay" | "export" | "delete";

/** Messages that were listed for one action. It touches exactly those, whatever has arrived since. */
export class Batch {
  /** How many are done. Undefined until it starts. */
  done: number | undefined;
  outcome: ActionResult | undefined;
  /** A replay leaves out mail that is only a record. */
  readonly messages: AnyRecord[];
  /** What the store said to a replay, and the mail that it took, as last seen. */
  #replay: { result: ReplayResult; records: AnyRecord[] } | undefined;
  /** Only the latest download says how the export stands. */
  #runs = 0;

  constructor(
    private readonly admin: AdminClient,
    readonly verb: Verb,
    readonly selection: Selection<AnyRecord>,
    /** What found them, unless they were picked by hand. */
    readonly filter: ListFilter | undefined,
    /** When the filter names a person: their addresses with another +tag, whose mail is not in the batch. */
    readonly tagsLeft: string[] = [],
  ) {
    this.messages = verb === "replay" ? splitByStored(selection.messages).stored : selection.messages;
  }

  /** Replays or deletes, the first time that it is called. */
  start(): void {
    if (this.done !== undefined || this.verb === "export") return;
    const ids = this.messages.map(({ id }) => id);
    void this.#run(async (onProgress) => {
      if (this.verb === "delete") return describeDeletion(await this.admin.deleteAll(ids, onProgress));
      const result = await this.admin.replay({ ids, asOf: this.selection.asOf }, onProgress);
      const skipped = new Set(result.skipped.map(({ id }) => id));
      const records = this.messages
        .filter(({ id }) => !skipped.has(id))
        .map((record) => ({ ...record, status: "pending", reason: null, answer: null }) as AnyRecord);
      this.#replay = { result, records };
      return describeFate(result, records);
    });
  }

  /** Learns what has become of replayed mail. */
  async catchUp(): Promise<void> {
    if (!this.#replay) return;
    this.#replay.records = await follow(this.admin, this.#replay.records);
    this.outcome = describeFate(this.#replay.result, this.#replay.records);
  }

  /** The mail to list. It is never shown as it was before a replay or a deletion changed it. */
  rows(): AnyRecord[] {
    return this.#replay?.records ?? (this.done === undefined || this.verb === "export" ? this.messages : []);
  }

  /** The rows by what has become of them, or by what they have to do with the person in the filter. */
  parts(): Map<string, AnyRecord[]> {
    const parts = new Map<string, AnyRecord[]>();
    const person = this.filter?.person;
    for (const row of this.rows()) {
      const name = this.#replay ? row.status : person && relationTo(person, row);
      if (name && !parts.has(name)) parts.set(name, []);
      if (name) parts.get(name)?.push(row);
    }
    return new Map([...parts].sort(([one], [other]) => one.localeCompare(other)));
  }

  /** A .tar.gz of what `postern mail export` writes. It is fetched as fast as it is read, and breaks off on a failure. */
  archive(): ReadableStream {
    const { readable, writable } = new TransformStream<Bytes, Bytes>();
    const writer = writable.getWriter();
    const save = (name: string, content: Bytes): Promise<void> => writer.write(tarEntry(name, content));
    void this.#run(async (onProgress) => {
      const skipped = await exportSelection(this.admin, this.selection, save, onProgress);
      await writer.write(TAR_END);
      await writer.close();
      return describeExport(this.messages.length, skipped);
    }).then(() => writer.abort(new Error("The export broke off.")));
    return readable.pipeThrough(new CompressionStream("gzip"));
  }

  async #run(work: (onProgress: OnProgress) => Promise<ActionResult>): Promise<void> {
    const run = ++this.#runs;
    [this.done, this.outcome] = [0, undefined];
    const outcome = await work((done) => {
      if (run === this.#runs) this.done = done;
    }).catch(
      (error): ActionResult => ({
        tone: "bad",
        notice: `It stopped after ${this.done} of ${this.messages.length}. ${error ? describeError(error) : ""}`,
      }),
    );
    if (run === this.#runs) this.outcome = outcome;
  }
}
