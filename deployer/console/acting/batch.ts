import type { MessageRecord } from "../../../core/admin/records.js";
import type { AdminClient } from "../../../core/client/client.js";
import type { Bytes } from "../../../core/lib/bytes.js";
import { describeError } from "../../../core/lib/errors.js";
import { exportSelection } from "../../stored/export.js";
import { type Selection, splitByStored } from "../../stored/selection.js";
import type { ListFilter } from "../paths.js";
import type { ActionResult } from "../wire.js";
import { describeDeletion, describeExport, describeReplay } from "./outcomes.js";
import { TAR_END, tarEntry } from "./tar.js";

export type Verb = "replay" | "export" | "delete";

/** Messages that were listed for one action. It touches exactly those, whatever has arrived since. */
export class Batch {
  /** How many are done. Undefined until it starts. */
  done: number | undefined;
  outcome: ActionResult | undefined;
  /** A replay leaves out mail that is only a record. */
  readonly messages: MessageRecord[];

  constructor(
    private readonly admin: AdminClient,
    readonly verb: Verb,
    readonly selection: Selection,
    /** What found them, unless they were picked by hand. */
    readonly filter: ListFilter | undefined,
  ) {
    this.messages = verb === "replay" ? splitByStored(selection.messages).stored : selection.messages;
  }

  /** Replays or deletes, the first time that it is called. */
  start(): void {
    if (this.done !== undefined || this.verb === "export") return;
    const ids = this.messages.map(({ id }) => id);
    void this.#follow(() =>
      this.verb === "replay"
        ? this.admin.replay({ ids, asOf: this.selection.asOf }, this.#onProgress).then(describeReplay)
        : this.admin.deleteAll(ids, this.#onProgress).then(describeDeletion),
    );
  }

  /** A .tar.gz of what `postern mail export` writes. It is fetched as fast as it is read, and breaks off on a failure. */
  archive(): ReadableStream {
    const { readable, writable } = new TransformStream<Bytes, Bytes>();
    const writer = writable.getWriter();
    const save = (name: string, content: Bytes): Promise<void> => writer.write(tarEntry(name, content));
    void this.#follow(async () => {
      const skipped = await exportSelection(this.admin, this.selection, save, this.#onProgress);
      await writer.write(TAR_END);
      await writer.close();
      return describeExport(this.messages.length, skipped);
    }).then(() => writer.abort(new Error("The export broke off.")));
    return readable.pipeThrough(new CompressionStream("gzip"));
  }

  readonly #onProgress = (done: number): void => {
    this.done = done;
  };

  async #follow(work: () => Promise<ActionResult>): Promise<void> {
    [this.done, this.outcome] = [0, undefined];
    this.outcome = await work().catch(
      (error): ActionResult => ({
        tone: "bad",
        notice: `It stopped after ${this.done} of ${this.messages.length}. ${error ? describeError(error) : ""}`,
      }),
    );
  }
}
