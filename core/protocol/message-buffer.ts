import { type Bytes, concat, KiB, MiB } from "../lib/bytes.js";

/** Email Routing takes 25 MiB, and then puts its own headers in front. */
export const LARGEST_MESSAGE = 26 * MiB;

/** Room for the signed prefix of any real envelope. */
const HEADROOM = 2 * KiB;

/** A buffer that has to grow doubles, though not past the largest message until it must. */
export const grownSize = (size: number): number =>
  size < LARGEST_MESSAGE ? Math.min(2 * size, LARGEST_MESSAGE) : 2 * size;

/**
 * The one copy of a message. Web Crypto signs only contiguous bytes, so room is kept in front of the message for
 * the signed prefix: joining the two would double the memory.
 */
export class MessageBuffer {
  #buffer: Bytes;
  #end = HEADROOM;

  constructor(expectedSize: number) {
    this.#buffer = new Uint8Array(HEADROOM + expectedSize);
  }

  get size(): number {
    return this.#end - HEADROOM;
  }

  get bytes(): Bytes {
    return this.#buffer.subarray(HEADROOM, this.#end);
  }

  /** Makes room for a message of this size in one step. */
  reserve(size: number): void {
    if (HEADROOM + size <= this.#buffer.length) return;
    const larger = new Uint8Array(HEADROOM + size);
    larger.set(this.#buffer.subarray(0, this.#end));
    this.#buffer = larger;
  }

  append(chunk: Uint8Array): void {
    if (this.#end + chunk.length > this.#buffer.length) this.reserve(grownSize(this.size + chunk.length));
    this.#buffer.set(chunk, this.#end);
    this.#end += chunk.length;
  }

  /**
   * Lets a byte stream write straight into the room that is left, up to `most` bytes, and gives the number written.
   * Such a read takes the buffer away, and gives it back with its result.
   */
  async fill(most: number, read: (room: Bytes) => Promise<Uint8Array | undefined>): Promise<number> {
    const written = await read(this.#buffer.subarray(this.#end, this.#end + most));
    if (!written) throw new Error("The message's stream was cancelled.");
    this.#buffer = new Uint8Array(written.buffer as ArrayBuffer);
    this.#end += written.length;
    return written.length;
  }

  /** The prefix followed by the message. The view is good until the next call. */
  withPrefix(prefix: Uint8Array): Bytes {
    if (prefix.length > HEADROOM) return concat([prefix, this.bytes]);
    this.#buffer.set(prefix, HEADROOM - prefix.length);
    return this.#buffer.subarray(HEADROOM - prefix.length, this.#end);
  }
}
