import type {
  AddressChanges,
  AddressPage,
  AddressRequest,
  AddressSettings,
  ManagedAddress,
} from "../../../../core/admin/addresses.js";
import { randomHex } from "../../../../core/lib/crypto.js";
import { HOUR, SECOND } from "../../../../core/lib/time.js";
import { canonicalAddress } from "../../../../core/mail/address.js";
import { settingsOf } from "../../../settings.js";
import type { LedgerParts } from "../parts.js";
import { isUnder, objectionTo, stemsOf } from "./rules.js";

export type AddressRow = {
  id: number;
  address: string;
  token_hash: string;
  /** Set if its mail once had another owner, so that an app does not take a message that is sent again for a duplicate. */
  nonce: string | null;
  created_at: number;
  expires_at: number | null;
  closed_at: number | null;
  erasure: "erasing" | "erased" | null;
  /** When the ledger next has work on it: erasing its mail, or forgetting it. */
  due_at: number | null;
  send: AddressSettings["send"];
  /** A JSON list. */
  allow: string;
  max_sent_per_hour: number;
};

/** A request that cannot be met. An error would lose its status on the way from the ledger to the Worker. */
export interface Refusal {
  refusal: string;
  status: 400 | 403 | 404 | 409;
}

/** How long an address is remembered after it has ended. */
export const REMEMBERED_MS = 30 * 24 * HOUR;

const DEFAULTS = { expires_at: null, send: "none", allow: "[]", max_sent_per_hour: 20 } as const;
const IS_OPEN = "closed_at IS NULL AND (expires_at IS NULL OR expires_at > ?)";

export const isOpen = ({ closed_at, expires_at }: AddressRow, now: number): boolean =>
  closed_at === null && (expires_at === null || expires_at > now);

/** The addresses that were made through the API. One that is made again is a new row, with none of the old one's mail. */
export class Addresses {
  constructor(private readonly parts: Pick<LedgerParts, "db" | "env">) {}

  get(id: number | null): AddressRow | undefined {
    return id === null ? undefined : this.parts.db.first<AddressRow>("SELECT * FROM addresses WHERE id = ?", id);
  }

  /** The newest that has this spelling, whether or not it is open. */
  named(address: string): AddressRow | undefined {
    const query = "SELECT * FROM addresses WHERE address = ? ORDER BY id DESC LIMIT 1";
    return this.parts.db.first<AddressRow>(query, canonicalAddress(address));
  }

  openedBy(tokenHash: string, now: number): AddressRow | undefined {
    return this.parts.db.first<AddressRow>(
      `SELECT * FROM addresses WHERE token_hash = ? AND ${IS_OPEN}`,
      tokenHash,
      now,
    );
  }

  /** There is at most one, since no open address extends another. */
  ownerOf(recipient: string, now: number): AddressRow | undefined {
    return stemsOf(canonicalAddress(recipient))
      .map((stem) => this.named(stem))
      .find((row) => row && isOpen(row, now));
  }

  list({ all, limit, cursor }: { all: boolean; limit: number; cursor: string | undefined }, now: number): AddressPage {
    const query = `SELECT * FROM addresses WHERE id < ? AND (? OR ${IS_OPEN}) ORDER BY id DESC LIMIT ?`;
    const rows = this.parts.db.all<AddressRow>(
      query,
      Number(cursor ?? Number.MAX_SAFE_INTEGER),
      Number(all),
      now,
      limit + 1,
    );
    const page = rows.slice(0, limit);
    return {
      addresses: page.map((row) => shown(row, now)),
      cursor: rows.length > limit ? String(page.at(-1)?.id) : null,
    };
  }

  create({ address, ...changes }: AddressRequest, token_hash: string, now: number): AddressRow | Refusal {
    const objection = objectionTo(address, settingsOf(this.parts.env));
    if (objection) return { refusal: objection, status: 400 };
    const relatives = this.#relativesOf(address);
    const rival = relatives.find((row) => isOpen(row, now))?.address;
    if (rival === address)
      return { refusal: `${address} exists already. Close it first, or rotate its token.`, status: 409 };
    if (rival)
      return {
        refusal: `${address} and ${rival} would get each other's mail, as one is the other with a +tag. Choose another, or close that one.`,
        status: 409,
      };

    const nonce = relatives.length > 0 ? randomHex(8) : null;
    const row = { address, token_hash, nonce, created_at: now, ...DEFAULTS, ...columnsOf(changes, now) };
    return this.parts.db.insert<AddressRow>("addresses", row);
  }

  /** For its settings, or its token. */
  change(address: string, changes: AddressChanges & { tokenHash?: string }, now: number): AddressRow | Refusal {
    const row = this.named(address);
    if (!row) return UNKNOWN_ADDRESS;
    if (!isOpen(row, now))
      return { refusal: `${row.address} is ${shown(row, now).status}. Make it again to use it.`, status: 409 };
    return this.save(row, { ...columnsOf(changes, now), token_hash: changes.tokenHash ?? row.token_hash });
  }

  /** Closing it again changes nothing, but may start its erasure. */
  close(address: string, erases: boolean, now: number): AddressRow | Refusal {
    const row = this.named(address);
    if (!row) return UNKNOWN_ADDRESS;
    const closed = row.closed_at === null ? { closed_at: now, due_at: now + REMEMBERED_MS } : {};
    return this.save(row, {
      ...closed,
      ...(erases && !row.erasure && { erasure: "erasing", allow: "[]", due_at: now }),
    });
  }

  save(row: AddressRow, columns: Partial<AddressRow>): AddressRow {
    this.parts.db.update("addresses", "id", row, columns);
    return { ...row, ...columns };
  }

  /** Those that it extends, and those that extend it, open or not. */
  #relativesOf(address: string): AddressRow[] {
    const local = address.slice(0, address.lastIndexOf("@"));
    // A comma is the character after the plus.
    const query = "SELECT * FROM addresses WHERE address > ?1 || '+' AND address < ?1 || ','";
    const extensions = this.parts.db.all<AddressRow>(query, local).filter((row) => isUnder(row.address, address));
    return [...stemsOf(address).flatMap((stem) => this.named(stem) ?? []), ...extensions];
  }
}

export const UNKNOWN_ADDRESS: Refusal = { refusal: "There is no such managed address.", status: 404 };

function columnsOf(
  { expiresInSeconds, send, allow, maxSentPerHour }: AddressChanges,
  now: number,
): Partial<AddressRow> {
  const expires_at = expiresInSeconds ? now + Math.ceil(expiresInSeconds * SECOND) : null;
  return {
    ...(expiresInSeconds !== undefined && { expires_at, due_at: expires_at && expires_at + REMEMBERED_MS }),
    ...(send && { send }),
    ...(allow && { allow: JSON.stringify(allow) }),
    ...(maxSentPerHour !== undefined && { max_sent_per_hour: maxSentPerHour }),
  };
}

export function shown(row: AddressRow, now: number): ManagedAddress {
  const iso = (time: number | null): string | null => (time === null ? null : new Date(time).toISOString());
  return {
    address: row.address,
    status: isOpen(row, now) ? "open" : (row.erasure ?? (row.closed_at === null ? "expired" : "closed")),
    createdAt: new Date(row.created_at).toISOString(),
    expiresAt: iso(row.expires_at),
    closedAt: iso(row.closed_at),
    send: row.send,
    allow: JSON.parse(row.allow),
    maxSentPerHour: row.max_sent_per_hour,
  };
}
