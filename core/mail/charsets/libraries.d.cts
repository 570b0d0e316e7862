// The libraries' own types would bring Node's into the Worker.

export function decoders(): {
  TextDecoder: new (label: string) => { decode(bytes: Uint8Array): string };
  /** The standard name for a label. */
  normalizeEncoding(label: string): string | null;
  /** Decodes as the byte order mark says, or else as `label` does. */
  legacyHookDecode(bytes: Uint8Array, label?: string): string;
};

export function detector(): {
  analyse(bytes: Uint8Array): { name: string; confidence: number }[];
};
