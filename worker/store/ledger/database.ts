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

  transaction<T>(work: () => T): T {
    return this.storage.transactionSync(work);
  }
}
