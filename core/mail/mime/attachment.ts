import { typeOfName } from "./filename.js";

export interface Attachment {
  /** Never empty and never a path. */
  filename: string;
  contentType: string;
  /** Without angle brackets. */
  contentId: string | undefined;
  /** Whether it is a picture that is shown in the body, like a logo. */
  inline: boolean;
  content: Uint8Array<ArrayBuffer>;
  /** The charset that a text file's part names, in lower case. `content` is still in it. */
  charset?: string;
  /** The address by which the HTML may name this file, from its `Content-Location`. */
  contentLocation?: string;
  /** For a picture between two pieces of text: the index in `mail.text` at which it stood. */
  textOffset?: number;
  /** True on a winmail.dat or an smime.p7m whose text and files the mail now shows. */
  unpacked?: boolean;
}

/** Some programs give every file the same type, and a picture that the HTML refers to may have no name. */
export function mayBePicture({ filename, contentType, contentId }: Omit<Attachment, "inline" | "content">): boolean {
  if (contentType !== "application/octet-stream") return contentType.startsWith("image/");
  return filename.includes(".") ? typeOfName(filename).startsWith("image/") : contentId !== undefined;
}

/** Some programs send an attached message as any other file. */
export const isMessage = ({ contentType, filename }: Attachment): boolean =>
  contentType === "message/rfc822" || contentType === "message/global" || /\.eml$/i.test(filename);
