// Managed addresses, as the Worker serves them and its clients ask for them.

/** Every address's token starts with this, so that it is known for one wherever it turns up. */
export const ADDRESS_TOKEN_PREFIX = "pa_";

export const SEND_MODES = ["none", "approve", "reply", "any"] as const;

export interface AddressSettings {
  /** Whom it may write to without a person's approval. The default is `"none"`. */
  send: (typeof SEND_MODES)[number];
  /** Patterns, such as `*@example.com`. Unless `send` is `"none"`, mail to these needs no approval. */
  allow: string[];
  /** Counts recipients. The default is 20. */
  maxSentPerHour: number;
}

/** What is left out stays as it is. */
export type AddressChanges = { [Name in keyof AddressSettings]?: AddressSettings[Name] | undefined } & {
  /** From now. With null it never expires, which is the default. */
  expiresInSeconds?: number | null | undefined;
};

export interface AddressRequest extends AddressChanges {
  /** One `*` before the `@` becomes letters that nobody can guess. */
  address: string;
}

export interface ManagedAddress extends AddressSettings {
  address: string;
  /** Only an open address gets mail, and only its token works. `erased` means that all of its mail is gone. */
  status: "open" | "expired" | "closed" | "erasing" | "erased";
  createdAt: string;
  expiresAt: string | null;
  closedAt: string | null;
}

export interface AddressWithToken extends ManagedAddress {
  /** The Worker keeps only a hash, so it cannot be shown again. */
  token: string;
}

export interface AddressQuery {
  /** Also those that are no longer open. */
  all?: boolean | undefined;
  limit?: number | undefined;
  cursor?: string | null | undefined;
}

export interface AddressPage {
  /** Newest first. */
  addresses: ManagedAddress[];
  cursor: string | null;
}
