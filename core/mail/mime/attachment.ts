export interface Attachment {
  /** Never empty and never a path. */
  filename: string;
  contentType: string;
  /** Without angle brackets. */
  contentId: string | undefined;
  inline: boolean;
  content: Uint8Array<ArrayBuffer>;
}
