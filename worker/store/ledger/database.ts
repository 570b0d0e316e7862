type Row = Record<string, SqlStorageValue>;

/** The ledger's SQLite, in the few shapes that it is used in. Every value is bound, never written into a query. */
export class Database {
  constructor(private readonly storage: DurableObjectStorage) {}

  run(query: string, ...values: SqlStorageValue[]): void {
    this.all(query, ...values);
  }

  all<T extends Row>(query: string, ...values: SqlStorageValue[]): T[] {
    return this.storage.sql.exec<T>(query, ...values).toArray();
  }

  first<T extends Row>(query: string, ...values: SqlStorageValue[]): T | undefined {
    return this.all<T>(query, ...values)[0];
  }

  /** The first column of the first row, unless it is NULL. */
  number(query: string, ...values: SqlStorageValue[]): number | undefined {
    const [value] = Object.values(this.first(query, ...values) ?? {});
    return typeof value === "number" ? value : undefined;
  }

  /** Cloudflare bills for each index that a statement touches, so columns that do not change are left out. */
  update<T extends Row>(table: string, key: keyof T & string, before: T, columns: Partial<T>): void {
    const changes = Object.entries(columns).filter(([name, value]) => before[name] !== value);
    if (changes.length === 0) return;
    const assignments = changes.map(([name]) => `${name} = ?`).join(", ");
    this.run(
      `UPDATE ${table} SET ${assignments} WHERE ${key} = ?`,
      ...changes.map(([, value]) => value),
      before[key] ?? null,
    );
  }

  insert<T extends Row>(table: string, columns: Partial<T>): T {
    const names = Object.keys(columns);
    const query = `INSERT INTO ${table} (${names}) VALUES (${names.map(() => "?")}) RETURNING *`;
    return this.first<T>(query, ...Object.values(columns)) as T;
  }

  transaction<T>(work: () => T): T {
    return this.storage.transactionSync(work);
  }
}
