import { binaryString, MiB, utf8 } from "../../lib/bytes.js";
import { base64 } from "../../lib/encoding.js";
import { type Attachment, mayBePicture } from "../../mail/mime/attachment.js";

export interface PictureOptions {
  /**
   * Where your app serves a picture that came with the message, or `undefined` to leave it out. `index` is its place in
   * `mail.attachments`. Without this, pictures are embedded as `data:` URLs.
   */
  inlineUrl?: ((file: Attachment, index: number) => string | undefined) | undefined;
  /** Lets pictures load from other servers, which tells the sender that the message was opened. */
  remoteImages?: boolean | undefined;
}

/** Counted for each use, as one picture can be named any number of times. */
const MOST_URL_CHARACTERS = 32 * MiB;
const LONGEST_ADDRESS = 2000;
const BITMAP = /^data:image\/(?:png|gif|jpe?g|webp|avif|bmp)[;,]/i;

/** Decides what the address of each picture becomes. */
export class Pictures {
  /** The addresses on other servers that the message names. */
  readonly remote = new Set<string>();
  isCut = false;
  /** In all the addresses that the message's own pictures have been given. */
  characters = 0;
  readonly #byAddress = new Map<string, Attachment>();
  readonly #indexes: Map<Attachment, number>;
  readonly #urls = new Map<Attachment, string | undefined>();

  constructor(
    private readonly files: readonly Attachment[],
    private readonly options: PictureOptions,
    /** For naming pictures again. Each picture adds its own size to it. */
    private roomForRepeats: number,
  ) {
    this.#indexes = new Map(files.map((file, index) => [file, index]));
    for (const file of files.toReversed()) {
      const { contentId, contentLocation } = file;
      // A relative address has a base that we do not know, so the last step of the location stands for it.
      const addresses = [
        contentId && `cid:${contentId}`,
        contentLocation,
        contentLocation && lastStep(contentLocation),
      ];
      for (const address of addresses) if (address) this.#byAddress.set(keyOf(address), file);
    }
  }

  /** The inline pictures that nothing has named so far. */
  get unplaced(): Attachment[] {
    return this.files.filter((file) => file.inline && mayBePicture(file) && !this.#urls.has(file));
  }

  resolve(address: string): string | undefined {
    const url = address.trim().replace(/^\/\//, "https://");
    if (BITMAP.test(url)) return url;
    const file = this.#find(url) ?? (url.includes(":") ? undefined : this.#find(lastStep(url)));
    if (file) return this.urlOf(file);
    if (!/^https?:\/\//i.test(url)) return undefined;
    this.remote.add(url);
    return this.options.remoteImages === true ? url : undefined;
  }

  urlOf(file: Attachment): string | undefined {
    const isRepeat = this.#urls.has(file);
    if (!isRepeat) this.#urls.set(file, this.#locate(file));
    const url = this.#urls.get(file);
    if (url === undefined || !this.#hasRoomFor(url.length, isRepeat)) return undefined;
    this.characters += url.length;
    this.roomForRepeats += isRepeat ? -url.length : url.length;
    return url;
  }

  #find(address: string): Attachment | undefined {
    return this.#byAddress.size > 0 ? this.#byAddress.get(keyOf(address)) : undefined;
  }

  #locate(file: Attachment): string | undefined {
    const { inlineUrl } = this.options;
    if (inlineUrl) return inlineUrl(file, this.#indexes.get(file) ?? -1);
    if (!this.#hasRoomFor((file.content.length * 4) / 3)) return undefined;
    // Browsers tell the kind of a bitmap from its bytes, and senders often label one wrongly.
    const type = /^image\/[\w.+-]+$/.test(file.contentType) ? file.contentType : "image/png";
    return `data:${type};base64,${base64(file.content)}`;
  }

  #hasRoomFor(characters: number, isRepeat = false): boolean {
    const room = Math.min(MOST_URL_CHARACTERS - this.characters, isRepeat ? this.roomForRepeats : Infinity);
    this.isCut ||= characters > room;
    return characters <= room;
  }
}

const lastStep = (address: string): string => address.slice(address.lastIndexOf("/") + 1);

/** The same for any case, with or without percent signs. `decodeURIComponent` would throw on bad ones, which is slow. */
const keyOf = (address: string): string =>
  binaryString(utf8(address.slice(0, LONGEST_ADDRESS)))
    .replace(/%([\da-f]{2})/gi, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)))
    .toLowerCase();
